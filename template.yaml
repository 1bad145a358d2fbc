# Written from the route table and infra/src/generate/stack.yaml by `cargo run -- generate`.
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
    AllowedPattern: '[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+(\.[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+)*@([A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?\.)+[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?'
    ConstraintDescription: must be one plain address, such as purser@example.com
    Description: Sends reveal links, approval requests, budget alerts, and news of chain wallets, webhooks and declined cards. SES must have verified it or its domain.
  Architecture:
    Type: String
    AllowedValues: [arm64, x86_64]
    Default: arm64
    Description: Must be the one that the functions were built for.
  CardCredentialsArn:
    Type: String
    Default: ""
    Description: The ARN of a Secrets Manager secret with Stripe or Braintree credentials, if any.
  NodeUrlArn:
    Type: String
    Default: ""
    Description: The ARN of a Secrets Manager secret whose text is the https URL of a node of the mode's network. Without it no chain wallet opens, and only withdrawals are signed.
  ChainKeyArn:
    Type: String
    Default: ""
    AllowedPattern: '(arn:[a-z-]+:kms:[a-z0-9-]+:[0-9]{12}:key/[A-Za-z0-9-]+)?'
    ConstraintDescription: must be empty or the ARN of a KMS key, not of an alias
    Description: The KMS key that an earlier stack retained, to keep its chain wallets. Empty makes a new key. Never change it once a chain wallet is open.
  AlarmEmail:
    Type: String
    Default: ""
    AllowedPattern: '([A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+(\.[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+)*@([A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?\.)+[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?)?'
    ConstraintDescription: must be empty or one plain address, such as ops@example.com
    Description: Where alarms are mailed, if anywhere.
  AllowedOrigins:
    Type: String
    Default: ""
    AllowedPattern: '((https(?!://[^,]*:443(,|$))|http(?!://[^,]*:80(,|$)))://[a-z0-9_-]+(\.[a-z0-9_-]+)*(:[1-9][0-9]{0,4})?(,(https(?!://[^,]*:443(,|$))|http(?!://[^,]*:80(,|$)))://[a-z0-9_-]+(\.[a-z0-9_-]+)*(:[1-9][0-9]{0,4})?)*)?'
    ConstraintDescription: >-
      must be like https://app.example.com,http://localhost:3000 (lower case, with no space,
      trailing slash, path, wildcard or default port)
    Description: The origins whose pages may call the API, if any, separated by commas.
  RestoredTable:
    Type: String
    Default: ""
    Description: The name of a table restored from a backup, to use instead of the stack's own.
  RestoredTableStreamArn:
    Type: String
    Default: ""
    AllowedPattern: '(arn:[a-z-]+:dynamodb:[a-z0-9-]+:[0-9]{12}:table/[A-Za-z0-9_.-]+/stream/.+)?'
    ConstraintDescription: must be empty or the ARN of a DynamoDB stream
    Description: The stream of RestoredTable, with new and old images. Without it that table raises no events or alerts.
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

Conditions:
  HasCardCredentials: !Not [!Equals [!Ref CardCredentialsArn, ""]]
  HasNode: !Not [!Equals [!Ref NodeUrlArn, ""]]
  MakesChainKey: !Equals [!Ref ChainKeyArn, ""]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasAllowedOrigins: !Not [!Equals [!Ref AllowedOrigins, ""]]
  HasRestoredTable: !Not [!Equals [!Ref RestoredTable, ""]]
  HasRestoredStream: !And [!Condition HasRestoredTable, !Not [!Equals [!Ref RestoredTableStreamArn, ""]]]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    MemorySize: 256
    Timeout: 25
    LoggingConfig:
      LogGroup: !Ref Logs
    Environment:
      Variables:
        PURSER_TABLE: !If [HasRestoredTable, !Ref RestoredTable, !Ref Table]
        PURSER_MODE: !Ref Mode
        PURSER_STACK: !Ref AWS::StackName

Outputs:
  ApiUrl:
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  TableName:
    Value: !If [HasRestoredTable, !Ref RestoredTable, !Ref Table]
  RootSecretArn:
    Value: !Ref RootSecret
  ChainKey:
    Value: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
  LogGroup:
    Value: !Ref Logs
  AccessLogGroup:
    Value: !Ref AccessLogs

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
          AllowMethods: [DELETE, GET, PATCH, POST, PUT]
          AllowHeaders: [authorization, content-type, idempotency-key, nevermined-version, user-agent, x-current-org-id]
          ExposeHeaders: [deprecation, idempotent-replayed, retry-after, www-authenticate, x-request-id]
          MaxAge: 7200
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
      TimeToLiveSpecification: { AttributeName: ttl, Enabled: true }
      KeySchema:
        - { AttributeName: pk, KeyType: HASH }
        - { AttributeName: sk, KeyType: RANGE }
      AttributeDefinitions:
        - { AttributeName: pk, AttributeType: S }
        - { AttributeName: sk, AttributeType: S }
        - { AttributeName: pos, AttributeType: S }
        - { AttributeName: due, AttributeType: S }
        - { AttributeName: list1, AttributeType: S }
        - { AttributeName: list2, AttributeType: S }
        - { AttributeName: list3, AttributeType: S }
        - { AttributeName: list4, AttributeType: S }
        - { AttributeName: list5, AttributeType: S }
        - { AttributeName: due_at, AttributeType: N }
      GlobalSecondaryIndexes:
        - IndexName: list1
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: list1, KeyType: HASH }
            - { AttributeName: pos, KeyType: RANGE }
        - IndexName: list2
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: list2, KeyType: HASH }
            - { AttributeName: pos, KeyType: RANGE }
        - IndexName: list3
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: list3, KeyType: HASH }
            - { AttributeName: pos, KeyType: RANGE }
        - IndexName: list4
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: list4, KeyType: HASH }
            - { AttributeName: pos, KeyType: RANGE }
        - IndexName: list5
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: list5, KeyType: HASH }
            - { AttributeName: pos, KeyType: RANGE }
        - IndexName: due
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: due, KeyType: HASH }
            - { AttributeName: due_at, KeyType: RANGE }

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
      KeyPolicy:
        Version: "2012-10-17"
        Statement:
          - Sid: LetIamPoliciesDecide
            Effect: Allow
            Principal:
              AWS: !Sub arn:${AWS::Partition}:iam::${AWS::AccountId}:root
            Action: kms:*
            Resource: "*"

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
    Condition: HasAlarmEmail
    Properties:
      TopicArn: !Ref Alarms
      Protocol: email
      Endpoint: !Ref AlarmEmail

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

  NewsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Webhooks and budget alerts are more than ten minutes behind. The stream drops what is a day old.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{ Name: FunctionName, Value: !Ref NewsFunction }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 600000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  ProviderOutagesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A card provider refuses or throttles Purser, or its credentials cannot make a charge.
      Namespace: Purser
      MetricName: ProviderOutages
      Dimensions: [{ Name: Stack, Value: !Ref AWS::StackName }]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  StuckChargesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The outcome of a card charge is still unknown. See `purser charges list`.
      Namespace: Purser
      MetricName: StuckCharges
      Dimensions: [{ Name: Stack, Value: !Ref AWS::StackName }]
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
      Namespace: Purser
      MetricName: StuckAuthorizations
      Dimensions: [{ Name: Stack, Value: !Ref AWS::StackName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  BareRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn

  GetRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetQueryRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*

  GetPutRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetPutUpdateRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetDeleteRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:DeleteItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetPutDeleteRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetPutUpdateDeleteRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetPutCheckRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetPutUpdateCheckRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}

  GetQueryPutUpdateCheckRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*

  GetSecretRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret

  GetPutSecretRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret

  GetPutUpdateSecretRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret

  GetPutCheckSecretRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret

  GetPutUpdateCheckSecretRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret

  GetQueryPutUpdateCheckSecretRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret

  GetPutUpdateSecretMailRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress

  GetPutUpdateDeleteSecretMailRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress

  GetQueryPutUpdateDeleteSecretMailRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress

  GetQueryPutUpdateDeleteCheckSecretMailRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress

  CardsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue

  GetCardsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue

  GetPutCardsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue

  GetQueryPutUpdateDeleteCardsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue

  GetPutSecretCardsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue

  GetUpdateCheckSecretCardsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:UpdateItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue

  GetPutUpdateDeleteCheckSecretCardsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue

  GetNodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - !If
                - HasNode
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref NodeUrlArn
                - !Ref AWS::NoValue

  GetQueryNodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*
              - !If
                - HasNode
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref NodeUrlArn
                - !Ref AWS::NoValue

  GetSecretNodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - !If
                - HasNode
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref NodeUrlArn
                - !Ref AWS::NoValue

  GetQueryPutUpdateDeleteSecretMailCardsNodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*
                  - !Sub ${Table.Arn}/index/*
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress
              - !If
                - HasCardCredentials
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref CardCredentialsArn
                - !Ref AWS::NoValue
              - !If
                - HasNode
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref NodeUrlArn
                - !Ref AWS::NoValue

  GetPutUpdateKmsNodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: kms:GenerateMac
                Resource: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
              - !If
                - HasNode
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref NodeUrlArn
                - !Ref AWS::NoValue

  GetPutSecretMailKmsNodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress
              - Effect: Allow
                Action: kms:GenerateMac
                Resource: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
              - !If
                - HasNode
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref NodeUrlArn
                - !Ref AWS::NoValue

  GetPutUpdateSecretMailKmsNodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress
              - Effect: Allow
                Action: kms:GenerateMac
                Resource: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
              - !If
                - HasNode
                - Effect: Allow
                  Action: secretsmanager:GetSecretValue
                  Resource: !Ref NodeUrlArn
                - !Ref AWS::NoValue

  GetPutSecretMailStreamRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt Logs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
                Resource: !If
                  - HasRestoredTable
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
                  - !Sub ${Table.Arn}
              - Effect: Allow
                Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]
                Resource: !If [HasRestoredStream, !Ref RestoredTableStreamArn, !GetAtt Table.StreamArn]
              - Effect: Allow
                Action: dynamodb:ListStreams
                Resource: "*"
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref RootSecret
              - Effect: Allow
                Action: ses:SendEmail
                Resource:
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                  - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                Condition:
                  StringEquals:
                    ses:FromAddress: !Ref SenderAddress

  HealthFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: health
    Properties:
      CodeUri: functions
      Role: !GetAtt BareRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /health

  OpenapiFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: openapi
    Properties:
      CodeUri: functions
      Role: !GetAtt BareRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /openapi.json

  ConsoleFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: console
    Properties:
      CodeUri: functions
      Role: !GetAtt BareRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /console

  ConsoleFileFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: console_file
    Properties:
      CodeUri: functions
      Role: !GetAtt BareRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /console/{file}

  CreateSessionFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_session
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/sessions

  EndSessionFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: end_session
    Properties:
      CodeUri: functions
      Role: !GetAtt GetDeleteRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /v1/sessions/current

  GetAccountFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_account
    Properties:
      CodeUri: functions
      Role: !GetAtt GetCardsRole.Arn
      Environment:
        Variables:
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/account

  CreateDelegateFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_delegate
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateCheckSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegates

  ListDelegatesFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_delegates
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/delegates

  GetOwnDelegateFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_own_delegate
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/delegates/me

  GetDelegateFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_delegate
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/delegates/{id}

  PatchDelegateFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: patch_delegate
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PATCH
            Path: /v1/delegates/{id}

  RevokeDelegateFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: revoke_delegate
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /v1/delegates/{id}

  PauseDelegateFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: pause_delegate
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegates/{id}/pause

  ResumeDelegateFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: resume_delegate
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegates/{id}/resume

  GetDelegateUsageFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_delegate_usage
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/delegates/{id}/usage

  RotateKeyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: rotate_key
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryPutUpdateDeleteCheckSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegates/{id}/key/rotate

  RequestRevealFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: request_reveal
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegates/{id}/key/reveal

  RevealPageFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: reveal_page
    Properties:
      CodeUri: functions
      Role: !GetAtt BareRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/reveal/{token}

  RevealKeyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: reveal_key
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutCheckSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/reveal/{token}

  CreateQuoteFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_quote
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/quote

  SettleFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: settle
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/settle

  CheckSettleFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: check_settle
    Properties:
      CodeUri: functions
      Role: !GetAtt GetSecretNodeRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/settle/check

  ListSettlementsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_settlements
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/settlements

  GetSettlementFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_settlement
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/settlements/{id}

  RedeemSettlementFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: redeem_settlement
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/settlements/{id}/redeem

  CreateHoldFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_hold
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/holds

  ListHoldsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_holds
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/holds

  GetHoldFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_hold
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/holds/{id}

  CaptureHoldFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: capture_hold
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateDeleteSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/holds/{id}/capture

  VoidHoldFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: void_hold
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateDeleteRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/holds/{id}/void

  CreateX402PaymentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_x402_payment
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateSecretMailKmsNodeRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
          PURSER_CHAIN_KEY_ID: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/x402/payments

  ListX402PaymentsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_x402_payments
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/x402/payments

  GetX402PaymentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_x402_payment
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/x402/payments/{id}

  CreateWithdrawalFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_withdrawal
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateKmsNodeRole.Arn
      Environment:
        Variables:
          PURSER_CHAIN_KEY_ID: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/wallets/{id}/withdrawals

  ListApprovalsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_approvals
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/approvals

  ApproveFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: approve
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/approvals/{id}/approve

  DenyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: deny
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/approvals/{id}/deny

  ListActivityFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_activity
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/activity

  ListEventsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_events
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/events

  CreateDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegations

  ListDelegationsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_delegations
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/delegations

  GetDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/delegations/{id}

  PatchDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: patch_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PATCH
            Path: /v1/delegations/{id}

  PauseDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: pause_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegations/{id}/pause

  ResumeDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: resume_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/delegations/{id}/resume

  RevokeDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: revoke_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /v1/delegations/{id}

  CreateWalletFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_wallet
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutSecretMailKmsNodeRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
          PURSER_CHAIN_KEY_ID: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/wallets

  ListWalletsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_wallets
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryNodeRole.Arn
      Environment:
        Variables:
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/wallets

  GetWalletFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_wallet
    Properties:
      CodeUri: functions
      Role: !GetAtt GetNodeRole.Arn
      Environment:
        Variables:
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/wallets/{id}

  GetBalanceFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_balance
    Properties:
      CodeUri: functions
      Role: !GetAtt GetNodeRole.Arn
      Environment:
        Variables:
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/wallets/{id}/balance

  UpdateWalletFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: update_wallet
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PATCH
            Path: /v1/wallets/{id}

  FreezeWalletFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: freeze_wallet
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/wallets/{id}/freeze

  UnfreezeWalletFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: unfreeze_wallet
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/wallets/{id}/unfreeze

  FundWalletFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: fund_wallet
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/wallets/{id}/fund

  FundSandboxFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: fund_sandbox
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/sandbox/fund

  SendPaymentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: send_payment
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/payments

  ListPaymentsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_payments
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/payments

  GetPaymentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_payment
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/payments/{id}

  ReversePaymentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: reverse_payment
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/payments/{id}/reverse

  ListTransactionsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_transactions
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/wallets/{id}/transactions

  CreatePolicyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_policy
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/wallets/{id}/policies

  ListPoliciesFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_policies
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/wallets/{id}/policies

  GetPolicyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_policy
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/wallets/{id}/policies/{policy_id}

  UpdatePolicyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: update_policy
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PATCH
            Path: /v1/wallets/{id}/policies/{policy_id}

  DeletePolicyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: delete_policy
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /v1/wallets/{id}/policies/{policy_id}

  CreateInvoiceFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_invoice
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/invoices

  ListInvoicesFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_invoices
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/invoices

  GetInvoiceFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_invoice
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/invoices/{id}

  FinalizeInvoiceFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: finalize_invoice
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/invoices/{id}/finalize

  VoidInvoiceFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: void_invoice
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/invoices/{id}/void

  PayInvoiceFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: pay_invoice
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/invoices/{id}/pay

  CreateApiKeyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_api_key
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutCheckSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/api-keys

  ListApiKeysFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_api_keys
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/api-keys

  GetApiKeyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_api_key
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/api-keys/{id}

  RevokeApiKeyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: revoke_api_key
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryPutUpdateDeleteSecretMailRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /v1/api-keys/{id}

  PreviewCascadeFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: preview_cascade
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/api-keys/{id}/cascade

  CreateWebhookFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_webhook
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutCheckSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/webhooks

  ListWebhooksFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_webhooks
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/webhooks

  GetWebhookFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_webhook
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/webhooks/{id}

  UpdateWebhookFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: update_webhook
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutCheckSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PATCH
            Path: /v1/webhooks/{id}

  DeleteWebhookFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: delete_webhook
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /v1/webhooks/{id}

  TestWebhookFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: test_webhook
    Properties:
      CodeUri: functions
      Role: !GetAtt GetSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/webhooks/{id}/test

  ListDeadLettersFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_dead_letters
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/webhooks/dlq

  RetryDeadLetterFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: retry_dead_letter
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/webhooks/dlq/{id}/retry

  DiscardDeadLetterFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: discard_dead_letter
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/webhooks/dlq/{id}/discard

  GetOrganizationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_organization
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/organizations/me

  GetApprovalFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_approval
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /v1/approvals/{id}

  RejectApprovalFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: reject_approval
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /v1/approvals/{id}/reject

  CreateSetupIntentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_setup_intent
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutSecretCardsRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/delegation/setup-intent

  FinalizeEnrollmentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: finalize_enrollment
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutCardsRole.Arn
      Environment:
        Variables:
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/delegation/finalize-enrollment

  CreateBraintreeTokenFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_braintree_token
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutSecretCardsRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/delegation/braintree-client-token

  EnrollBraintreeFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: enroll_braintree
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutCardsRole.Arn
      Environment:
        Variables:
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/delegation/enroll-braintree

  EnrollVisaFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: enroll_visa
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/delegation/enroll-visa

  ListCardsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_cards
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/payment-methods

  RemoveCardFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: remove_card
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryPutUpdateDeleteCardsRole.Arn
      Environment:
        Variables:
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /api/v1/payment-methods/{id}

  CreateCardDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_card_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryPutUpdateCheckRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/delegation/create

  ListCardDelegationsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_card_delegations
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/delegation

  GetCardDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_card_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/delegation/{id}

  RevokeCardDelegationFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: revoke_card_delegation
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateDeleteRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /api/v1/delegation/{id}

  ListCardChargesFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_card_charges
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/delegation/{id}/transactions

  CreateAccessTokenFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_access_token
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryPutUpdateCheckSecretRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/x402/permissions

  X402VerifyFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: x402_verify
    Properties:
      CodeUri: functions
      Role: !GetAtt GetUpdateCheckSecretCardsRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/x402/verify

  X402SettleFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: x402_settle
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutUpdateDeleteCheckSecretCardsRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/x402/settle

  X402SupportedFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: x402_supported
    Properties:
      CodeUri: functions
      Role: !GetAtt CardsRole.Arn
      Environment:
        Variables:
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/x402/supported

  CreatePlanFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_plan
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/protocol/plans

  ListPlansFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_plans
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/protocol/plans

  GetPlanFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_plan
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/protocol/plans/{id}

  GetPlanBalanceFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_plan_balance
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/protocol/plans/{id}/balance/{address}

  CreateAgentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_agent
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/protocol/agents

  CreateAgentAndPlanFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: create_agent_and_plan
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/protocol/agents/plans

  ListAgentsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_agents
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/protocol/agents

  GetAgentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: get_agent
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/protocol/agents/{id}

  UpdateAgentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: update_agent
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PUT
            Path: /api/v1/protocol/agents/{id}

  ListAgentPlansFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: list_agent_plans
    Properties:
      CodeUri: functions
      Role: !GetAtt GetRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: GET
            Path: /api/v1/protocol/agents/{id}/plans

  AddAgentPlanFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: add_agent_plan
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutDeleteRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: POST
            Path: /api/v1/protocol/agents/{id}/plan/{plan_id}

  RemoveAgentPlanFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: remove_agent_plan
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: DELETE
            Path: /api/v1/protocol/agents/{id}/plan/{plan_id}

  NotFoundFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: not_found
    Properties:
      CodeUri: functions
      Role: !GetAtt BareRole.Arn
      Events:
        Request:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api

  SweepFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: sweep
    Properties:
      CodeUri: functions
      Role: !GetAtt GetQueryPutUpdateDeleteSecretMailCardsNodeRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
          PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn
          PURSER_NODE_SECRET_ID: !Ref NodeUrlArn
      Timeout: 55
      Events:
        EveryMinute:
          Type: Schedule
          Properties:
            Schedule: rate(1 minute)

  NewsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: news
    Properties:
      CodeUri: functions
      Role: !GetAtt GetPutSecretMailStreamRole.Arn
      Environment:
        Variables:
          PURSER_ROOT_SECRET_ID: !Ref RootSecret
          PURSER_SENDER: !Ref SenderAddress
      Timeout: 55
      Events:
        Changes:
          Type: DynamoDB
          Properties:
            Stream: !If [HasRestoredStream, !Ref RestoredTableStreamArn, !GetAtt Table.StreamArn]
            StartingPosition: TRIM_HORIZON
            BatchSize: 100
            MaximumBatchingWindowInSeconds: 1
            BisectBatchOnFunctionError: true
            FunctionResponseTypes: [ReportBatchItemFailures]
            FilterCriteria:
              Filters:
                - Pattern: '{"dynamodb":{"Keys":{"pk":{"S":[{"prefix":"payment#"},{"prefix":"event#"},{"prefix":"alert#"},{"prefix":"x402#"},{"prefix":"charge#"},{"prefix":"meter#"},{"prefix":"day#"}]}}},"eventName":["INSERT","MODIFY"]}'
