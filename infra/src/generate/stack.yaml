# The hand-written part of template.yaml. template.rs fills the blanks between percent signs, and adds
# the table's keys, the roles and the functions.
AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Purser, exact spending limits for bots, agents and partners

Parameters:
  Mode:
    Type: String
    AllowedValues: [test, live]
    Default: test
    Description: Play money and the test card rail exist only in test. A table keeps its first mode.
  SenderAddress:
    Type: String
    AllowedPattern: '%ADDRESS_PATTERN%'
    ConstraintDescription: must be one plain address, such as purser@example.com
    Description: Sends reveal links, approval requests, budget alerts, and news of chain wallets, webhooks and declined cards. SES must have verified it or its domain.
  Architecture:
    Type: String
    AllowedValues: [%ARCHITECTURES%]
    Default: %ARCHITECTURE%
    Description: Must be the one that the functions were built for.
  CardCredentialsArn:
    Type: String
    Default: ""
    AllowedPattern: '(%SECRET_PATTERN%)?'
    ConstraintDescription: must be empty or the full ARN of a secret, not its name
    Description: The ARN of a Secrets Manager secret with Stripe or Braintree credentials, if any.
  NodeUrlArn:
    Type: String
    Default: ""
    AllowedPattern: '(%SECRET_PATTERN%)?'
    ConstraintDescription: must be empty or the full ARN of a secret, not its name
    Description: The ARN of a Secrets Manager secret whose text is the https URL of a node of the mode's network. Without it no chain wallet opens, and only withdrawals are signed.
  ChainKeyArn:
    Type: String
    Default: ""
    AllowedPattern: '(%KMS_KEY_PATTERN%)?'
    ConstraintDescription: must be empty or the ARN of a KMS key, not of an alias
    Description: The KMS key that an earlier stack retained, to keep its chain wallets. Empty makes a new key. Never change it once a chain wallet is open.
  ProviderKeyArn:
    Type: String
    Default: ""
    AllowedPattern: '(%KMS_KEY_PATTERN%)?'
    ConstraintDescription: must be empty or the ARN of a KMS key, not of an alias
    Description: The KMS key that an earlier stack retained, to keep its model providers' keys. Empty makes a new key.
  GatewayConcurrency:
    Type: Number
    MinValue: 0
    Default: 0
    Description: The most model calls at once, reserved out of the account's Lambda concurrency so that they cannot starve a revocation. 0 sets no bound.
  AlarmEmail:
    Type: String
    Default: ""
    AllowedPattern: '(%ADDRESS_PATTERN%)?'
    ConstraintDescription: must be empty or one plain address, such as ops@example.com
    Description: Where alarms are mailed. Empty means SenderAddress.
  AllowedOrigins:
    Type: String
    Default: ""
    AllowedPattern: '(%ORIGIN_PATTERN%(,%ORIGIN_PATTERN%)*)?'
    ConstraintDescription: >-
      must be like https://app.example.com,http://localhost:3000 (lower case, with no space,
      trailing slash, path, wildcard or default port)
    Description: The origins whose pages may call the API, if any, separated by commas.
  RestoredTable:
    Type: String
    Default: ""
    AllowedPattern: '([A-Za-z0-9_.-]{3,255})?'
    ConstraintDescription: must be empty or the name of a table, not its ARN
    Description: The name of a table restored from a backup, to use instead of the stack's own.
  RestoredTableStreamArn:
    Type: String
    Default: ""
    AllowedPattern: '(arn:[a-z-]+:dynamodb:[a-z0-9-]+:[0-9]{12}:table/[A-Za-z0-9_.-]+/stream/.+)?'
    ConstraintDescription: must be empty or the ARN of a DynamoDB stream
    Description: The stream of RestoredTable, with new and old images.
  LogRetentionDays:
    Type: Number
    AllowedValues: [7, 14, 30, 90, 180, 365, 731, 3653]
    Default: 90
  RequestsPerSecond:
    Type: Number
    MinValue: 1
    Default: 200
    Description: The steady rate that each route admits.
  RequestBurst:
    Type: Number
    MinValue: 1
    Default: 400

Rules:
  RestoredTableHasItsStream:
    RuleCondition: !Not [!Equals [!Ref RestoredTable, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref RestoredTableStreamArn, ""]]
        AssertDescription: RestoredTable needs RestoredTableStreamArn, or it would raise no webhook or alert.
  RestoredStreamHasItsTable:
    RuleCondition: !Not [!Equals [!Ref RestoredTableStreamArn, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref RestoredTable, ""]]
        AssertDescription: RestoredTableStreamArn needs RestoredTable, or the stack would go on with its own table.

Conditions:
  HasCardCredentials: !Not [!Equals [!Ref CardCredentialsArn, ""]]
  HasNode: !Not [!Equals [!Ref NodeUrlArn, ""]]
  MakesChainKey: !Equals [!Ref ChainKeyArn, ""]
  MakesProviderKey: !Equals [!Ref ProviderKeyArn, ""]
  ReservesGateway: !Not [!Equals [!Ref GatewayConcurrency, "0"]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasAllowedOrigins: !Not [!Equals [!Ref AllowedOrigins, ""]]
  HasRestoredTable: !Not [!Equals [!Ref RestoredTable, ""]]

Globals:
  Function:
    Runtime: provided.al2023
    Architectures: [!Ref Architecture]
    MemorySize: 256
    Timeout: 25
    LoggingConfig:
      LogGroup: !Ref Logs
    Environment:
      Variables:
        PURSER_TABLE: !If [HasRestoredTable, !Ref RestoredTable, !Ref Table]
        PURSER_MODE: !Ref Mode
        %STACK_VARIABLE%: !Ref AWS::StackName

Outputs:
  ApiUrl:
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  GatewayUrl:
    Value: !GetAtt GatewayFunctionUrl.FunctionUrl
  # Of the table that the functions serve.
  Format:
    Value: "%FORMAT%"
  TableName:
    Value: !If [HasRestoredTable, !Ref RestoredTable, !Ref Table]
  RootSecretArn:
    Value: !Ref RootSecret
  ChainKey:
    Value: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
  ProviderKey:
    Value: !If [MakesProviderKey, !GetAtt ProviderKey.Arn, !Ref ProviderKeyArn]
  LogGroup:
    Value: !Ref Logs
  AccessLogGroup:
    Value: !Ref AccessLogs
  AlarmTopic:
    Value: !Ref Alarms
  SweepFunction:
    Value: !Ref SweepFunction
  NotificationsFunction:
    Value: !Ref NotificationsFunction

Resources:
  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref RequestsPerSecond
        ThrottlingBurstLimit: !Ref RequestBurst
      # The route's pattern and never the path, which can hold a reveal link.
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        Format: >-
          {"request_id": "$context.requestId", "route": "$context.routeKey",
          "status": "$context.status", "ms": "$context.responseLatency",
          "error_type": "$context.error.responseType", "error": "$context.error.message",
          "lambda_status": "$context.integration.integrationStatus",
          "lambda_error": "$context.integrationErrorMessage"}
      # SAM passes a condition on only if it is around the whole of this.
      CorsConfiguration: !If
        - HasAllowedOrigins
        - AllowOrigins: !Split [",", !Ref AllowedOrigins]
          AllowMethods: [%CORS_METHODS%]
          AllowHeaders: [%CORS_ALLOWED_HEADERS%]
          ExposeHeaders: [%CORS_EXPOSED_HEADERS%]
          MaxAge: %CORS_SECONDS%
        - !Ref AWS::NoValue

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      DeletionProtectionEnabled: true
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true }
      StreamSpecification: { StreamViewType: NEW_AND_OLD_IMAGES }

  # Kept with the table, whose delegate keys and tokens it opens.
  RootSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: Purser derives its signing and encryption keys from this.
      GenerateSecretString:
        SecretStringTemplate: "{}"
        GenerateStringKey: v1
        PasswordLength: 64
        ExcludePunctuation: true

  # Every chain wallet's private key is derived from this. Deleting it loses their funds for good.
  ChainKey:
    Type: AWS::KMS::Key
    Condition: MakesChainKey
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Holds the funds of the chain wallets of Purser's stack ${AWS::StackName}. Never delete it.
      KeySpec: HMAC_256
      KeyUsage: GENERATE_VERIFY_MAC
      PendingWindowInDays: 30
      KeyPolicy: &never-delete
        Version: "2012-10-17"
        Statement:
          - Sid: LetIamPoliciesDecide
            Effect: Allow
            Principal:
              AWS: !Sub arn:${AWS::Partition}:iam::${AWS::AccountId}:root
            Action: kms:*
            Resource: "*"
          - Sid: NeverDelete
            Effect: Deny
            Principal:
              AWS: "*"
            Action: kms:ScheduleKeyDeletion
            Resource: "*"

  # Kept with the table, whose model providers' keys it opens.
  ProviderKey:
    Type: AWS::KMS::Key
    Condition: MakesProviderKey
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Encrypts the model providers' keys of Purser's stack ${AWS::StackName}.
      EnableKeyRotation: true
      PendingWindowInDays: 30
      KeyPolicy: *never-delete

  Logs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  Alarms:
    Type: AWS::SNS::Topic

  AlarmMail:
    Type: AWS::SNS::Subscription
    Properties:
      TopicArn: !Ref Alarms
      Protocol: email
      Endpoint: !If [HasAlarmEmail, !Ref AlarmEmail, !Ref SenderAddress]

  ErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Requests are being answered with 5xx. See the stack's two log groups, and Lambda's Throttles metric.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{ Name: ApiId, Value: !Ref Api }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  SweepAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The sweep has failed, or not run, in each of three five-minute periods.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref SweepFunction }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref Alarms]

  GatewayAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The gateway has crashed or timed out. A model call that it was serving is counted at its whole reservation.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref GatewayFunction }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  NotificationsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Webhooks and budget alerts are more than ten minutes behind. The stream drops what is a day old.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{ Name: FunctionName, Value: !Ref NotificationsFunction }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 600000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  ReportsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Reports are more than half an hour behind. If the stream is not, run `purser sums rebuild`.
      Namespace: %NAMESPACE%
      MetricName: ReportLag
      Dimensions: [{ Name: %STACK_DIMENSION%, Value: !Ref AWS::StackName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 1800
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  ProviderOutagesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties: &on-the-first
      AlarmDescription: A card provider refuses or throttles Purser, or its credentials cannot make a charge.
      Namespace: %NAMESPACE%
      MetricName: ProviderOutages
      Dimensions: [{ Name: %STACK_DIMENSION%, Value: !Ref AWS::StackName }]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  LostMailAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *on-the-first
      AlarmDescription: A mail was given up, such as an approval request or a budget alert. Check that SES has verified the sender, and that the account has left its sandbox.
      MetricName: LostMail

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *on-the-first
      AlarmDescription: A webhook delivery was given up. Its account can send it again from the dead-letter queue.
      MetricName: DeadLetters

  UnreadableChangesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *on-the-first
      AlarmDescription: A record of the table's stream could not be read, and raised no webhook or alert. Run `purser audit`.
      MetricName: UnreadableChanges

  StuckChargesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The outcome of a card charge is still unknown. See `purser charges list`.
      Namespace: %NAMESPACE%
      MetricName: StuckCharges
      Dimensions: [{ Name: %STACK_DIMENSION%, Value: !Ref AWS::StackName }]
      Statistic: Maximum
      Period: 600
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  StuckAuthorizationsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An x402 payment is unresolved two hours past its deadline, or the node's finalized block is from the future. Check the node, and see the sweep's log and `purser x402 stuck`.
      Namespace: %NAMESPACE%
      MetricName: StuckAuthorizations
      Dimensions: [{ Name: %STACK_DIMENSION%, Value: !Ref AWS::StackName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]
