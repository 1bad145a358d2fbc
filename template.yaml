# Written from the route table and infra/src/generate/stack.yaml by `cargo run -- generate`.
'AWSTemplateFormatVersion': '2010-09-09'
'Transform': 'AWS::Serverless-2016-10-31'
'Description': 'Purser, exact spending limits for bots, agents and partners'
'Parameters':
  'Mode':
    'Type': 'String'
    'AllowedValues':
      - 'test'
      - 'live'
    'Default': 'test'
    'Description': 'Play money and the test card rail exist only in test. A table keeps its first mode.'
  'SenderAddress':
    'Type': 'String'
    'AllowedPattern': '[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+(\.[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+)*@([A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?\.)+[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?'
    'ConstraintDescription': 'must be one plain address, such as purser@example.com'
    'Description': 'Sends reveal links, approval requests, budget alerts, and news of chain wallets, webhooks and declined cards. SES must have verified it or its domain.'
  'Architecture':
    'Type': 'String'
    'AllowedValues':
      - 'arm64'
      - 'x86_64'
    'Default': 'arm64'
    'Description': 'Must be the one that the functions were built for.'
  'CardCredentialsArn':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '(arn:[a-z-]+:secretsmanager:[a-z0-9-]+:[0-9]{12}:secret:[A-Za-z0-9/_+=.@-]+-[A-Za-z0-9]{6})?'
    'ConstraintDescription': 'must be empty or the full ARN of a secret, not its name'
    'Description': 'The ARN of a Secrets Manager secret with Stripe or Braintree credentials, if any.'
  'NodeUrlArn':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '(arn:[a-z-]+:secretsmanager:[a-z0-9-]+:[0-9]{12}:secret:[A-Za-z0-9/_+=.@-]+-[A-Za-z0-9]{6})?'
    'ConstraintDescription': 'must be empty or the full ARN of a secret, not its name'
    'Description': 'The ARN of a Secrets Manager secret whose text is the https URL of a node of the mode''s network. Without it no chain wallet opens, and only withdrawals are signed.'
  'ChainKeyArn':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '(arn:[a-z-]+:kms:[a-z0-9-]+:[0-9]{12}:key/[A-Za-z0-9-]+)?'
    'ConstraintDescription': 'must be empty or the ARN of a KMS key, not of an alias'
    'Description': 'The KMS key that an earlier stack retained, to keep its chain wallets. Empty makes a new key. Never change it once a chain wallet is open.'
  'ProviderKeyArn':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '(arn:[a-z-]+:kms:[a-z0-9-]+:[0-9]{12}:key/[A-Za-z0-9-]+)?'
    'ConstraintDescription': 'must be empty or the ARN of a KMS key, not of an alias'
    'Description': 'The KMS key that an earlier stack retained, to keep its model providers'' keys. Empty makes a new key.'
  'GatewayConcurrency':
    'Type': 'Number'
    'MinValue': 0
    'Default': 0
    'Description': 'The most model calls at once, reserved out of the account''s Lambda concurrency so that they cannot starve a revocation. 0 sets no bound.'
  'AlarmEmail':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '([A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+(\.[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+)*@([A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?\.)+[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?)?'
    'ConstraintDescription': 'must be empty or one plain address, such as ops@example.com'
    'Description': 'Where alarms are mailed. Empty means SenderAddress.'
  'AllowedOrigins':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '((https(?!://[^,]*:443(,|$))|http(?!://[^,]*:80(,|$)))://[a-z0-9_-]+(\.[a-z0-9_-]+)*(:[1-9][0-9]{0,4})?(,(https(?!://[^,]*:443(,|$))|http(?!://[^,]*:80(,|$)))://[a-z0-9_-]+(\.[a-z0-9_-]+)*(:[1-9][0-9]{0,4})?)*)?'
    'ConstraintDescription': 'must be like https://app.example.com,http://localhost:3000 (lower case, with no space, trailing slash, path, wildcard or default port)'
    'Description': 'The origins whose pages may call the API, if any, separated by commas.'
  'RestoredTable':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '([A-Za-z0-9_.-]{3,255})?'
    'ConstraintDescription': 'must be empty or the name of a table, not its ARN'
    'Description': 'The name of a table restored from a backup, to use instead of the stack''s own.'
  'RestoredTableStreamArn':
    'Type': 'String'
    'Default': ""
    'AllowedPattern': '(arn:[a-z-]+:dynamodb:[a-z0-9-]+:[0-9]{12}:table/[A-Za-z0-9_.-]+/stream/.+)?'
    'ConstraintDescription': 'must be empty or the ARN of a DynamoDB stream'
    'Description': 'The stream of RestoredTable, with new and old images.'
  'LogRetentionDays':
    'Type': 'Number'
    'AllowedValues':
      - 7
      - 14
      - 30
      - 90
      - 180
      - 365
      - 731
      - 3653
    'Default': 90
  'RequestsPerSecond':
    'Type': 'Number'
    'MinValue': 1
    'Default': 200
    'Description': 'The steady rate that each route admits.'
  'RequestBurst':
    'Type': 'Number'
    'MinValue': 1
    'Default': 400
'Rules':
  'RestoredTableHasItsStream':
    'RuleCondition': !Not
      - !Equals
        - !Ref 'RestoredTable'
        - ""
    'Assertions':
      - 'Assert': !Not
          - !Equals
            - !Ref 'RestoredTableStreamArn'
            - ""
        'AssertDescription': 'RestoredTable needs RestoredTableStreamArn, or it would raise no webhook or alert.'
  'RestoredStreamHasItsTable':
    'RuleCondition': !Not
      - !Equals
        - !Ref 'RestoredTableStreamArn'
        - ""
    'Assertions':
      - 'Assert': !Not
          - !Equals
            - !Ref 'RestoredTable'
            - ""
        'AssertDescription': 'RestoredTableStreamArn needs RestoredTable, or the stack would go on with its own table.'
'Conditions':
  'HasCardCredentials': !Not
    - !Equals
      - !Ref 'CardCredentialsArn'
      - ""
  'HasNode': !Not
    - !Equals
      - !Ref 'NodeUrlArn'
      - ""
  'MakesChainKey': !Equals
    - !Ref 'ChainKeyArn'
    - ""
  'MakesProviderKey': !Equals
    - !Ref 'ProviderKeyArn'
    - ""
  'ReservesGateway': !Not
    - !Equals
      - !Ref 'GatewayConcurrency'
      - '0'
  'HasAlarmEmail': !Not
    - !Equals
      - !Ref 'AlarmEmail'
      - ""
  'HasAllowedOrigins': !Not
    - !Equals
      - !Ref 'AllowedOrigins'
      - ""
  'HasRestoredTable': !Not
    - !Equals
      - !Ref 'RestoredTable'
      - ""
'Globals':
  'Function':
    'Runtime': 'provided.al2023'
    'Architectures':
      - !Ref 'Architecture'
    'MemorySize': 256
    'Timeout': 25
    'LoggingConfig':
      'LogGroup': !Ref 'Logs'
    'Environment':
      'Variables':
        'PURSER_TABLE': !If
          - 'HasRestoredTable'
          - !Ref 'RestoredTable'
          - !Ref 'Table'
        'PURSER_MODE': !Ref 'Mode'
        'PURSER_STACK': !Ref 'AWS::StackName'
'Outputs':
  'ApiUrl':
    'Value': !Sub 'https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}'
  'GatewayUrl':
    'Value': !GetAtt 'GatewayFunctionUrl.FunctionUrl'
  'Format':
    'Value': '3'
  'TableName':
    'Value': !If
      - 'HasRestoredTable'
      - !Ref 'RestoredTable'
      - !Ref 'Table'
  'RootSecretArn':
    'Value': !Ref 'RootSecret'
  'ChainKey':
    'Value': !If
      - 'MakesChainKey'
      - !GetAtt 'ChainKey.Arn'
      - !Ref 'ChainKeyArn'
  'ProviderKey':
    'Value': !If
      - 'MakesProviderKey'
      - !GetAtt 'ProviderKey.Arn'
      - !Ref 'ProviderKeyArn'
  'LogGroup':
    'Value': !Ref 'Logs'
  'AccessLogGroup':
    'Value': !Ref 'AccessLogs'
  'AlarmTopic':
    'Value': !Ref 'Alarms'
  'SweepFunction':
    'Value': !Ref 'SweepFunction'
  'NotificationsFunction':
    'Value': !Ref 'NotificationsFunction'
'Resources':
  'Api':
    'Type': 'AWS::Serverless::HttpApi'
    'Properties':
      'DefaultRouteSettings':
        'ThrottlingRateLimit': !Ref 'RequestsPerSecond'
        'ThrottlingBurstLimit': !Ref 'RequestBurst'
      'AccessLogSettings':
        'DestinationArn': !GetAtt 'AccessLogs.Arn'
        'Format': '{"request_id": "$context.requestId", "route": "$context.routeKey", "status": "$context.status", "ms": "$context.responseLatency", "error_type": "$context.error.responseType", "error": "$context.error.message", "lambda_status": "$context.integration.integrationStatus", "lambda_error": "$context.integrationErrorMessage"}'
      'CorsConfiguration': !If
        - 'HasAllowedOrigins'
        - 'AllowOrigins': !Split
            - ','
            - !Ref 'AllowedOrigins'
          'AllowMethods':
            - 'DELETE'
            - 'GET'
            - 'PATCH'
            - 'POST'
            - 'PUT'
          'AllowHeaders':
            - 'authorization'
            - 'content-type'
            - 'idempotency-key'
            - 'nevermined-version'
            - 'user-agent'
            - 'x-current-org-id'
          'ExposeHeaders':
            - 'content-disposition'
            - 'deprecation'
            - 'idempotent-replayed'
            - 'purser-cursor'
            - 'retry-after'
            - 'www-authenticate'
            - 'x-request-id'
          'MaxAge': 7200
        - !Ref 'AWS::NoValue'
  'Table':
    'Type': 'AWS::DynamoDB::Table'
    'DeletionPolicy': 'Retain'
    'UpdateReplacePolicy': 'Retain'
    'Properties':
      'BillingMode': 'PAY_PER_REQUEST'
      'DeletionProtectionEnabled': true
      'PointInTimeRecoverySpecification':
        'PointInTimeRecoveryEnabled': true
      'StreamSpecification':
        'StreamViewType': 'NEW_AND_OLD_IMAGES'
      'AttributeDefinitions':
        - 'AttributeName': 'pk'
          'AttributeType': 'S'
        - 'AttributeName': 'sk'
          'AttributeType': 'S'
        - 'AttributeName': 'pos'
          'AttributeType': 'S'
        - 'AttributeName': 'due'
          'AttributeType': 'S'
        - 'AttributeName': 'list1'
          'AttributeType': 'S'
        - 'AttributeName': 'list2'
          'AttributeType': 'S'
        - 'AttributeName': 'list3'
          'AttributeType': 'S'
        - 'AttributeName': 'list4'
          'AttributeType': 'S'
        - 'AttributeName': 'list5'
          'AttributeType': 'S'
        - 'AttributeName': 'due_at'
          'AttributeType': 'N'
      'GlobalSecondaryIndexes':
        - 'IndexName': 'list1'
          'KeySchema':
            - 'AttributeName': 'list1'
              'KeyType': 'HASH'
            - 'AttributeName': 'pos'
              'KeyType': 'RANGE'
          'Projection':
            'ProjectionType': 'KEYS_ONLY'
        - 'IndexName': 'list2'
          'KeySchema':
            - 'AttributeName': 'list2'
              'KeyType': 'HASH'
            - 'AttributeName': 'pos'
              'KeyType': 'RANGE'
          'Projection':
            'ProjectionType': 'KEYS_ONLY'
        - 'IndexName': 'list3'
          'KeySchema':
            - 'AttributeName': 'list3'
              'KeyType': 'HASH'
            - 'AttributeName': 'pos'
              'KeyType': 'RANGE'
          'Projection':
            'ProjectionType': 'KEYS_ONLY'
        - 'IndexName': 'list4'
          'KeySchema':
            - 'AttributeName': 'list4'
              'KeyType': 'HASH'
            - 'AttributeName': 'pos'
              'KeyType': 'RANGE'
          'Projection':
            'ProjectionType': 'KEYS_ONLY'
        - 'IndexName': 'list5'
          'KeySchema':
            - 'AttributeName': 'list5'
              'KeyType': 'HASH'
            - 'AttributeName': 'pos'
              'KeyType': 'RANGE'
          'Projection':
            'ProjectionType': 'KEYS_ONLY'
        - 'IndexName': 'due'
          'KeySchema':
            - 'AttributeName': 'due'
              'KeyType': 'HASH'
            - 'AttributeName': 'due_at'
              'KeyType': 'RANGE'
          'Projection':
            'ProjectionType': 'KEYS_ONLY'
      'KeySchema':
        - 'AttributeName': 'pk'
          'KeyType': 'HASH'
        - 'AttributeName': 'sk'
          'KeyType': 'RANGE'
      'TimeToLiveSpecification':
        'AttributeName': 'ttl'
        'Enabled': true
  'RootSecret':
    'Type': 'AWS::SecretsManager::Secret'
    'DeletionPolicy': 'Retain'
    'UpdateReplacePolicy': 'Retain'
    'Properties':
      'Description': 'Purser derives its signing and encryption keys from this.'
      'GenerateSecretString':
        'SecretStringTemplate': '{}'
        'GenerateStringKey': 'v1'
        'PasswordLength': 64
        'ExcludePunctuation': true
  'ChainKey':
    'Type': 'AWS::KMS::Key'
    'Condition': 'MakesChainKey'
    'DeletionPolicy': 'Retain'
    'UpdateReplacePolicy': 'Retain'
    'Properties':
      'Description': !Sub 'Holds the funds of the chain wallets of Purser''s stack ${AWS::StackName}. Never delete it.'
      'KeySpec': 'HMAC_256'
      'KeyUsage': 'GENERATE_VERIFY_MAC'
      'PendingWindowInDays': 30
      'KeyPolicy':
        'Version': '2012-10-17'
        'Statement':
          - 'Sid': 'LetIamPoliciesDecide'
            'Effect': 'Allow'
            'Principal':
              'AWS': !Sub 'arn:${AWS::Partition}:iam::${AWS::AccountId}:root'
            'Action': 'kms:*'
            'Resource': '*'
          - 'Sid': 'NeverDelete'
            'Effect': 'Deny'
            'Principal':
              'AWS': '*'
            'Action': 'kms:ScheduleKeyDeletion'
            'Resource': '*'
  'ProviderKey':
    'Type': 'AWS::KMS::Key'
    'Condition': 'MakesProviderKey'
    'DeletionPolicy': 'Retain'
    'UpdateReplacePolicy': 'Retain'
    'Properties':
      'Description': !Sub 'Encrypts the model providers'' keys of Purser''s stack ${AWS::StackName}.'
      'EnableKeyRotation': true
      'PendingWindowInDays': 30
      'KeyPolicy':
        'Version': '2012-10-17'
        'Statement':
          - 'Sid': 'LetIamPoliciesDecide'
            'Effect': 'Allow'
            'Principal':
              'AWS': !Sub 'arn:${AWS::Partition}:iam::${AWS::AccountId}:root'
            'Action': 'kms:*'
            'Resource': '*'
          - 'Sid': 'NeverDelete'
            'Effect': 'Deny'
            'Principal':
              'AWS': '*'
            'Action': 'kms:ScheduleKeyDeletion'
            'Resource': '*'
  'Logs':
    'Type': 'AWS::Logs::LogGroup'
    'Properties':
      'RetentionInDays': !Ref 'LogRetentionDays'
  'AccessLogs':
    'Type': 'AWS::Logs::LogGroup'
    'Properties':
      'RetentionInDays': !Ref 'LogRetentionDays'
  'Alarms':
    'Type': 'AWS::SNS::Topic'
  'AlarmMail':
    'Type': 'AWS::SNS::Subscription'
    'Properties':
      'TopicArn': !Ref 'Alarms'
      'Protocol': 'email'
      'Endpoint': !If
        - 'HasAlarmEmail'
        - !Ref 'AlarmEmail'
        - !Ref 'SenderAddress'
  'ErrorsAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'Requests are being answered with 5xx. See the stack''s two log groups, and Lambda''s Throttles metric.'
      'Namespace': 'AWS/ApiGateway'
      'MetricName': '5xx'
      'Dimensions':
        - 'Name': 'ApiId'
          'Value': !Ref 'Api'
      'Statistic': 'Sum'
      'Period': 300
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanOrEqualToThreshold'
      'Threshold': 5
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'SweepAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'The sweep has failed, or not run, in each of three five-minute periods.'
      'Namespace': 'AWS/Lambda'
      'MetricName': 'Errors'
      'Dimensions':
        - 'Name': 'FunctionName'
          'Value': !Ref 'SweepFunction'
      'Statistic': 'Sum'
      'Period': 300
      'EvaluationPeriods': 3
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'breaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'GatewayAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'The gateway has crashed or timed out. A model call that it was serving is counted at its whole reservation.'
      'Namespace': 'AWS/Lambda'
      'MetricName': 'Errors'
      'Dimensions':
        - 'Name': 'FunctionName'
          'Value': !Ref 'GatewayFunction'
      'Statistic': 'Sum'
      'Period': 300
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'NotificationsAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'Webhooks and budget alerts are more than ten minutes behind. The stream drops what is a day old.'
      'Namespace': 'AWS/Lambda'
      'MetricName': 'IteratorAge'
      'Dimensions':
        - 'Name': 'FunctionName'
          'Value': !Ref 'NotificationsFunction'
      'Statistic': 'Maximum'
      'Period': 300
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 600000
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'ReportsAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'Reports are more than half an hour behind. If the stream is not, run `purser sums rebuild`.'
      'Namespace': 'Purser'
      'MetricName': 'ReportLag'
      'Dimensions':
        - 'Name': 'Stack'
          'Value': !Ref 'AWS::StackName'
      'Statistic': 'Maximum'
      'Period': 300
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 1800
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'ProviderOutagesAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'A card provider refuses or throttles Purser, or its credentials cannot make a charge.'
      'Namespace': 'Purser'
      'MetricName': 'ProviderOutages'
      'Dimensions':
        - 'Name': 'Stack'
          'Value': !Ref 'AWS::StackName'
      'Statistic': 'Sum'
      'Period': 60
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'LostMailAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'A mail was given up, such as an approval request or a budget alert. Check that SES has verified the sender, and that the account has left its sandbox.'
      'MetricName': 'LostMail'
      'Namespace': 'Purser'
      'Dimensions':
        - 'Name': 'Stack'
          'Value': !Ref 'AWS::StackName'
      'Statistic': 'Sum'
      'Period': 60
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'DeadLettersAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'A webhook delivery was given up. Its account can send it again from the dead-letter queue.'
      'MetricName': 'DeadLetters'
      'Namespace': 'Purser'
      'Dimensions':
        - 'Name': 'Stack'
          'Value': !Ref 'AWS::StackName'
      'Statistic': 'Sum'
      'Period': 60
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'UnreadableChangesAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'A record of the table''s stream could not be read, and raised no webhook or alert. Run `purser audit`.'
      'MetricName': 'UnreadableChanges'
      'Namespace': 'Purser'
      'Dimensions':
        - 'Name': 'Stack'
          'Value': !Ref 'AWS::StackName'
      'Statistic': 'Sum'
      'Period': 60
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'StuckChargesAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'The outcome of a card charge is still unknown. See `purser charges list`.'
      'Namespace': 'Purser'
      'MetricName': 'StuckCharges'
      'Dimensions':
        - 'Name': 'Stack'
          'Value': !Ref 'AWS::StackName'
      'Statistic': 'Maximum'
      'Period': 600
      'EvaluationPeriods': 3
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'StuckAuthorizationsAlarm':
    'Type': 'AWS::CloudWatch::Alarm'
    'Properties':
      'AlarmDescription': 'An x402 payment is unresolved two hours past its deadline, or the node''s finalized block is from the future. Check the node, and see the sweep''s log and `purser x402 stuck`.'
      'Namespace': 'Purser'
      'MetricName': 'StuckAuthorizations'
      'Dimensions':
        - 'Name': 'Stack'
          'Value': !Ref 'AWS::StackName'
      'Statistic': 'Maximum'
      'Period': 300
      'EvaluationPeriods': 1
      'ComparisonOperator': 'GreaterThanThreshold'
      'Threshold': 0
      'TreatMissingData': 'notBreaching'
      'AlarmActions':
        - !Ref 'Alarms'
  'AddAgentPlanFunction':
    'DependsOn': 'EnrollBraintreeFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'add_agent_plan'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/protocol/agents/{id}/plan/{plan_id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutDeleteRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ApproveFunction':
    'DependsOn': 'CreateModelProviderFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'approve'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/approvals/{id}/approve'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'BareRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'CaptureHoldFunction':
    'DependsOn': 'CreateDelegateFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'capture_hold'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/holds/{id}/capture'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateDeleteSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CardsRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'CheckSettleFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'check_settle'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/settle/check'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetSecretNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ConsoleFileFunction':
    'DependsOn': 'CreatePlanFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'console_file'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/console/{file}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/console/{file}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'BareRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ConsoleFunction':
    'DependsOn': 'X402SettleFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'console'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/console'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/console'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'BareRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateAccessTokenFunction':
    'DependsOn': 'TestWebhookFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_access_token'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/x402/permissions'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryPutUpdateCheckSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateAgentAndPlanFunction':
    'DependsOn': 'FinalizeEnrollmentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_agent_and_plan'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/protocol/agents/plans'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateAgentFunction':
    'DependsOn': 'CreateSetupIntentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_agent'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/protocol/agents'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateApiKeyFunction':
    'DependsOn': 'UnfreezeWalletFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_api_key'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/api-keys'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCheckSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateBraintreeTokenFunction':
    'DependsOn': 'VoidInvoiceFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_braintree_token'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/delegation/braintree-client-token'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutSecretCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateCardDelegationFunction':
    'DependsOn': 'CreateWebhookFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_card_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/delegation/create'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryPutUpdateCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateDelegateFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_delegate'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegates'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateDelegationFunction':
    'DependsOn': 'SettleFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegations'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateHoldFunction':
    'DependsOn': 'CreateSessionFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_hold'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/holds'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateInvoiceFunction':
    'DependsOn': 'DenyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_invoice'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/invoices'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateModelProviderFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_model_provider'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_GATEWAY_URL':
            'Fn::GetAtt':
              - 'GatewayFunctionUrl'
              - 'FunctionUrl'
          'PURSER_PROVIDER_KEY_ID':
            'Fn::If':
              - 'MakesProviderKey'
              - 'Fn::GetAtt':
                  - 'ProviderKey'
                  - 'Arn'
              - 'Ref': 'ProviderKeyArn'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/model-providers'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCheckEncryptRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreatePlanFunction':
    'DependsOn': 'RejectApprovalFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_plan'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/protocol/plans'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreatePolicyFunction':
    'DependsOn': 'ApproveFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_policy'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/wallets/{id}/policies'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateQuoteFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_quote'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/quote'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateSessionFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_session'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/sessions'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateSetupIntentFunction':
    'DependsOn': 'CreateInvoiceFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_setup_intent'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/delegation/setup-intent'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutSecretCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateWalletFunction':
    'DependsOn': 'RedeemSettlementFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_wallet'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CHAIN_KEY_ID':
            'Fn::If':
              - 'MakesChainKey'
              - 'Fn::GetAtt':
                  - 'ChainKey'
                  - 'Arn'
              - 'Ref': 'ChainKeyArn'
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/wallets'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutSecretMailKmsNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateWebhookFunction':
    'DependsOn': 'FundWalletFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_webhook'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/webhooks'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCheckSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateWithdrawalFunction':
    'DependsOn': 'RevealKeyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_withdrawal'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CHAIN_KEY_ID':
            'Fn::If':
              - 'MakesChainKey'
              - 'Fn::GetAtt':
                  - 'ChainKey'
                  - 'Arn'
              - 'Ref': 'ChainKeyArn'
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/wallets/{id}/withdrawals'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateKmsNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'CreateX402PaymentFunction':
    'DependsOn': 'RequestRevealFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'create_x402_payment'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CHAIN_KEY_ID':
            'Fn::If':
              - 'MakesChainKey'
              - 'Fn::GetAtt':
                  - 'ChainKey'
                  - 'Arn'
              - 'Ref': 'ChainKeyArn'
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/x402/payments'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateSecretMailKmsNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'DeleteModelProviderFunction':
    'DependsOn': 'GetPlanBalanceFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'delete_model_provider'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_GATEWAY_URL':
            'Fn::GetAtt':
              - 'GatewayFunctionUrl'
              - 'FunctionUrl'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/v1/model-providers/{name}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutDeleteRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'DeletePolicyFunction':
    'DependsOn': 'PauseDelegateFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'delete_policy'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/v1/wallets/{id}/policies/{policy_id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'DeleteWebhookFunction':
    'DependsOn': 'DeleteModelProviderFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'delete_webhook'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/v1/webhooks/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'DenyFunction':
    'DependsOn': 'CreateQuoteFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'deny'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/approvals/{id}/deny'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'DiscardDeadLetterFunction':
    'DependsOn': 'ReversePaymentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'discard_dead_letter'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/webhooks/dlq/{id}/discard'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'EndSessionFunction':
    'DependsOn': 'ListCardDelegationsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'end_session'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/v1/sessions/current'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetDeleteRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'EnrollBraintreeFunction':
    'DependsOn': 'PayInvoiceFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'enroll_braintree'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/delegation/enroll-braintree'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'EnrollVisaFunction':
    'DependsOn': 'CreateApiKeyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'enroll_visa'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/delegation/enroll-visa'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'FinalizeEnrollmentFunction':
    'DependsOn': 'FinalizeInvoiceFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'finalize_enrollment'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/delegation/finalize-enrollment'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'FinalizeInvoiceFunction':
    'DependsOn': 'CreateDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'finalize_invoice'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/invoices/{id}/finalize'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'FreezeWalletFunction':
    'DependsOn': 'PatchDelegateFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'freeze_wallet'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/wallets/{id}/freeze'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'FundSandboxFunction':
    'DependsOn': 'VoidHoldFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'fund_sandbox'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/sandbox/fund'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'FundWalletFunction':
    'DependsOn': 'CaptureHoldFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'fund_wallet'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/wallets/{id}/fund'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GatewayFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'gateway'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_PROVIDER_KEY_ID':
            'Fn::If':
              - 'MakesProviderKey'
              - 'Fn::GetAtt':
                  - 'ProviderKey'
                  - 'Arn'
              - 'Ref': 'ProviderKeyArn'
      'FunctionUrlConfig':
        'AuthType': 'NONE'
        'InvokeMode': 'RESPONSE_STREAM'
      'Handler': 'bootstrap'
      'ReservedConcurrentExecutions':
        'Fn::If':
          - 'ReservesGateway'
          - 'Ref': 'GatewayConcurrency'
          - 'Ref': 'AWS::NoValue'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckDecryptRole'
          - 'Arn'
      'Timeout': 900
    'Type': 'AWS::Serverless::Function'
  'GetAccountFunction':
    'DependsOn': 'CreateAgentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_account'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/account'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/account'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetAgentFunction':
    'DependsOn': 'GetApprovalFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_agent'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/protocol/agents/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/protocol/agents/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetApiKeyFunction':
    'DependsOn': 'GetWalletFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_api_key'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/api-keys/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/api-keys/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetApprovalFunction':
    'DependsOn': 'GetPolicyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_approval'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/approvals/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/approvals/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetBalanceFunction':
    'DependsOn': 'GetX402PaymentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_balance'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/wallets/{id}/balance'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/wallets/{id}/balance'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetCardDelegationFunction':
    'DependsOn': 'ListApiKeysFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_card_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/delegation/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/delegation/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetCardsRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetDelegateFunction':
    'DependsOn': 'AddAgentPlanFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_delegate'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/delegates/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/delegates/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetDelegateUsageFunction':
    'DependsOn': 'NotFoundFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_delegate_usage'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/delegates/{id}/usage'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/delegates/{id}/usage'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetDelegationFunction':
    'DependsOn': 'ListHoldsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/delegations/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/delegations/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetDeleteRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:DeleteItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetHoldFunction':
    'DependsOn': 'ListDelegatesFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_hold'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/holds/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/holds/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetInvoiceFunction':
    'DependsOn': 'GetDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_invoice'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/invoices/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/invoices/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetModelProviderFunction':
    'DependsOn': 'OpenapiFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_model_provider'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_GATEWAY_URL':
            'Fn::GetAtt':
              - 'GatewayFunctionUrl'
              - 'FunctionUrl'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/model-providers/{name}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/model-providers/{name}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetNodeRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'NodeUrlArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'NodeUrlArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetOrganizationFunction':
    'DependsOn': 'ListPoliciesFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_organization'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/organizations/me'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/organizations/me'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetOwnDelegateFunction':
    'DependsOn': 'UpdateAgentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_own_delegate'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/delegates/me'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/delegates/me'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetPaymentFunction':
    'DependsOn': 'ListActivityFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_payment'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/payments/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/payments/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetPlanBalanceFunction':
    'DependsOn': 'ListDeadLettersFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_plan_balance'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/protocol/plans/{id}/balance/{address}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/protocol/plans/{id}/balance/{address}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetPlanFunction':
    'DependsOn': 'GetWebhookFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_plan'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/protocol/plans/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/protocol/plans/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetPolicyFunction':
    'DependsOn': 'ListEventsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_policy'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/wallets/{id}/policies/{policy_id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/wallets/{id}/policies/{policy_id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetPutCardsRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutCheckEncryptRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'kms:Encrypt'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'MakesProviderKey'
                    - 'Fn::GetAtt':
                        - 'ProviderKey'
                        - 'Arn'
                    - 'Ref': 'ProviderKeyArn'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutCheckRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutCheckSecretRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutDeleteRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:DeleteItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutSecretCardsRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutSecretMailKmsNodeRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
              - 'Action': 'kms:GenerateMac'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'MakesChainKey'
                    - 'Fn::GetAtt':
                        - 'ChainKey'
                        - 'Arn'
                    - 'Ref': 'ChainKeyArn'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'NodeUrlArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'NodeUrlArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutSecretRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateCheckDecryptRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'kms:Decrypt'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'MakesProviderKey'
                    - 'Fn::GetAtt':
                        - 'ProviderKey'
                        - 'Arn'
                    - 'Ref': 'ProviderKeyArn'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateCheckRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateCheckSecretCardsRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateCheckSecretRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateDeleteCheckSecretCardsRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:DeleteItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateDeleteRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:DeleteItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateDeleteSecretMailRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:DeleteItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateKmsNodeRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'kms:GenerateMac'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'MakesChainKey'
                    - 'Fn::GetAtt':
                        - 'ChainKey'
                        - 'Arn'
                    - 'Ref': 'ChainKeyArn'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'NodeUrlArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'NodeUrlArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateSecretMailKmsNodeRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
              - 'Action': 'kms:GenerateMac'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'MakesChainKey'
                    - 'Fn::GetAtt':
                        - 'ChainKey'
                        - 'Arn'
                    - 'Ref': 'ChainKeyArn'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'NodeUrlArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'NodeUrlArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateSecretMailRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetPutUpdateSecretRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryNodeRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'NodeUrlArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'NodeUrlArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryPutCheckSecretMailStreamRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
              - 'Action':
                  - 'dynamodb:DescribeStream'
                  - 'dynamodb:GetRecords'
                  - 'dynamodb:GetShardIterator'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Join':
                        - '/stream/'
                        -
                          - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                          - 'Fn::Select':
                              - 3
                              - 'Fn::Split':
                                  - '/'
                                  - 'Fn::Sub': '${RestoredTableStreamArn}///'
                    - 'Fn::GetAtt':
                        - 'Table'
                        - 'StreamArn'
              - 'Action': 'dynamodb:ListStreams'
                'Effect': 'Allow'
                'Resource': '*'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryPutUpdateCheckRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryPutUpdateCheckSecretRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryPutUpdateDeleteCardsRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:DeleteItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryPutUpdateDeleteCheckSecretMailRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:DeleteItem'
                  - 'dynamodb:ConditionCheckItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryPutUpdateDeleteSecretMailCardsNodeRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:DeleteItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'CardCredentialsArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasCardCredentials'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'CardCredentialsArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'NodeUrlArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'NodeUrlArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryPutUpdateDeleteSecretMailRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                  - 'dynamodb:PutItem'
                  - 'dynamodb:UpdateItem'
                  - 'dynamodb:DeleteItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Action': 'ses:SendEmail'
                'Condition':
                  'StringEquals':
                    'ses:FromAddress':
                      'Ref': 'SenderAddress'
                'Effect': 'Allow'
                'Resource':
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*'
                  - 'Fn::Sub': 'arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetQueryRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                  - 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'dynamodb:Query'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}/index/*'
                    - 'Fn::Sub': '${Table.Arn}/index/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetSecretNodeRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'secretsmanager:GetSecretValue'
                    'Effect': 'Allow'
                    'Resource':
                      'Ref': 'NodeUrlArn'
                  - 'Ref': 'AWS::NoValue'
              - 'Fn::If':
                  - 'HasNode'
                  - 'Action': 'kms:Decrypt'
                    'Condition':
                      'StringEquals':
                        'kms:EncryptionContext:SecretARN':
                          'Ref': 'NodeUrlArn'
                        'kms:ViaService':
                          'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                    'Effect': 'Allow'
                    'Resource':
                      'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
                  - 'Ref': 'AWS::NoValue'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetSecretRole':
    'Properties':
      'AssumeRolePolicyDocument':
        'Statement':
          - 'Action': 'sts:AssumeRole'
            'Effect': 'Allow'
            'Principal':
              'Service': 'lambda.amazonaws.com'
        'Version': '2012-10-17'
      'Policies':
        - 'PolicyDocument':
            'Statement':
              - 'Action':
                  - 'logs:CreateLogStream'
                  - 'logs:PutLogEvents'
                'Effect': 'Allow'
                'Resource':
                  'Fn::GetAtt':
                    - 'Logs'
                    - 'Arn'
              - 'Action':
                  - 'dynamodb:GetItem'
                  - 'dynamodb:BatchGetItem'
                'Effect': 'Allow'
                'Resource':
                  'Fn::If':
                    - 'HasRestoredTable'
                    - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                    - 'Fn::Sub': '${Table.Arn}'
              - 'Action': 'secretsmanager:GetSecretValue'
                'Effect': 'Allow'
                'Resource':
                  'Ref': 'RootSecret'
              - 'Action': 'kms:Decrypt'
                'Condition':
                  'StringEquals':
                    'kms:EncryptionContext:SecretARN':
                      'Ref': 'RootSecret'
                    'kms:ViaService':
                      'Fn::Sub': 'secretsmanager.${AWS::Region}.amazonaws.com'
                'Effect': 'Allow'
                'Resource':
                  'Fn::Sub': 'arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*'
            'Version': '2012-10-17'
          'PolicyName': 'purser'
    'Type': 'AWS::IAM::Role'
  'GetSettlementFunction':
    'DependsOn': 'ConsoleFileFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_settlement'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/settlements/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/settlements/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetSpendReportFunction':
    'DependsOn': 'ListModelProvidersFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_spend_report'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/reports/spend'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/reports/spend'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetWalletFunction':
    'DependsOn': 'ListX402PaymentsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_wallet'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/wallets/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/wallets/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetWebhookFunction':
    'DependsOn': 'GetPaymentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_webhook'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/webhooks/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/webhooks/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'GetX402PaymentFunction':
    'DependsOn': 'GetDelegateFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'get_x402_payment'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/x402/payments/{id}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/x402/payments/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'HealthFunction':
    'DependsOn': 'CreateCardDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'health'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/health'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/health'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'BareRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListActivityFunction':
    'DependsOn': 'RevealPageFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_activity'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/activity'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/activity'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListAgentPlansFunction':
    'DependsOn': 'ListCardsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_agent_plans'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/protocol/agents/{id}/plans'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/protocol/agents/{id}/plans'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListAgentsFunction':
    'DependsOn': 'GetOrganizationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_agents'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/protocol/agents'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/protocol/agents'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListApiKeysFunction':
    'DependsOn': 'ListWalletsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_api_keys'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/api-keys'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/api-keys'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListApprovalsFunction':
    'DependsOn': 'GetDelegateUsageFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_approvals'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/approvals'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/approvals'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListCardChargesFunction':
    'DependsOn': 'GetApiKeyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_card_charges'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/delegation/{id}/transactions'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/delegation/{id}/transactions'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListCardDelegationsFunction':
    'DependsOn': 'GetInvoiceFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_card_delegations'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/delegation'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/delegation'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListCardsFunction':
    'DependsOn': 'ListInvoicesFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_cards'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/payment-methods'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/payment-methods'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListDeadLettersFunction':
    'DependsOn': 'ListTransactionsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_dead_letters'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/webhooks/dlq'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/webhooks/dlq'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListDelegatesFunction':
    'DependsOn': 'CreateAgentAndPlanFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_delegates'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/delegates'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/delegates'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListDelegationsFunction':
    'DependsOn': 'GetSettlementFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_delegations'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/delegations'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/delegations'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListEventsFunction':
    'DependsOn': 'ListSettlementsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_events'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/events'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/events'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListHoldsFunction':
    'DependsOn': 'GetAccountFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_holds'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/holds'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/holds'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListInvoicesFunction':
    'DependsOn': 'ListDelegationsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_invoices'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/invoices'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/invoices'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListModelProvidersFunction':
    'DependsOn': 'ReadyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_model_providers'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_GATEWAY_URL':
            'Fn::GetAtt':
              - 'GatewayFunctionUrl'
              - 'FunctionUrl'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/model-providers'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/model-providers'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListPaymentsFunction':
    'DependsOn': 'ListApprovalsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_payments'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/payments'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/payments'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListPlansFunction':
    'DependsOn': 'ListWebhooksFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_plans'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/protocol/plans'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/protocol/plans'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListPoliciesFunction':
    'DependsOn': 'ListRefusalsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_policies'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/wallets/{id}/policies'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/wallets/{id}/policies'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListRefusalsFunction':
    'DependsOn': 'GetModelProviderFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_refusals'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/refusals'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/refusals'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListSettlementsFunction':
    'DependsOn': 'ConsoleFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_settlements'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/settlements'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/settlements'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListTransactionsFunction':
    'DependsOn': 'GetSpendReportFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_transactions'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/wallets/{id}/transactions'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/wallets/{id}/transactions'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListWalletsFunction':
    'DependsOn': 'GetHoldFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_wallets'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/wallets'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/wallets'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryNodeRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListWebhooksFunction':
    'DependsOn': 'ListPaymentsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_webhooks'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/webhooks'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/webhooks'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ListX402PaymentsFunction':
    'DependsOn': 'GetOwnDelegateFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'list_x402_payments'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/x402/payments'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/x402/payments'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'NotFoundFunction':
    'DependsOn': 'EnrollVisaFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'not_found'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'BareRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'NotificationsFunction':
    'DependsOn': 'FreezeWalletFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'notifications'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_PUBLIC_URL':
            'Fn::Sub': 'https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Changes':
          'Properties':
            'BatchSize': 100
            'BisectBatchOnFunctionError': true
            'FilterCriteria':
              'Filters':
                - 'Pattern': '{"dynamodb":{"Keys":{"pk":{"S":[{"prefix":"alert#"},{"prefix":"charge#"},{"prefix":"day#"},{"prefix":"event#"},{"prefix":"hold#"},{"prefix":"meter#"},{"prefix":"payment#"},{"prefix":"refusal#"},{"prefix":"reversal#"},{"prefix":"watermark#"},{"prefix":"x402#"}]}}},"eventName":["INSERT","MODIFY"]}'
            'FunctionResponseTypes':
              - 'ReportBatchItemFailures'
            'MaximumBatchingWindowInSeconds': 1
            'StartingPosition': 'TRIM_HORIZON'
            'Stream':
              'Fn::If':
                - 'HasRestoredTable'
                - 'Fn::Join':
                    - '/stream/'
                    -
                      - 'Fn::Sub': 'arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}'
                      - 'Fn::Select':
                          - 3
                          - 'Fn::Split':
                              - '/'
                              - 'Fn::Sub': '${RestoredTableStreamArn}///'
                - 'Fn::GetAtt':
                    - 'Table'
                    - 'StreamArn'
          'Type': 'DynamoDB'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryPutCheckSecretMailStreamRole'
          - 'Arn'
      'Timeout': 55
    'Type': 'AWS::Serverless::Function'
  'OpenapiFunction':
    'DependsOn': 'X402VerifyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'openapi'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/openapi.json'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/openapi.json'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'BareRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'PatchDelegateFunction':
    'DependsOn': 'GetCardDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'patch_delegate'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'PATCH'
            'Path': '/v1/delegates/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'PatchDelegationFunction':
    'DependsOn': 'ListAgentsFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'patch_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'PATCH'
            'Path': '/v1/delegations/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'PatchModelProviderFunction':
    'DependsOn': 'GetPlanFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'patch_model_provider'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_GATEWAY_URL':
            'Fn::GetAtt':
              - 'GatewayFunctionUrl'
              - 'FunctionUrl'
          'PURSER_PROVIDER_KEY_ID':
            'Fn::If':
              - 'MakesProviderKey'
              - 'Fn::GetAtt':
                  - 'ProviderKey'
                  - 'Arn'
              - 'Ref': 'ProviderKeyArn'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'PATCH'
            'Path': '/v1/model-providers/{name}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCheckEncryptRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'PauseDelegateFunction':
    'DependsOn': 'X402SupportedFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'pause_delegate'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegates/{id}/pause'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'PauseDelegationFunction':
    'DependsOn': 'GetAgentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'pause_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegations/{id}/pause'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'PayInvoiceFunction':
    'DependsOn': 'CreateWalletFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'pay_invoice'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/invoices/{id}/pay'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'PreviewCascadeFunction':
    'DependsOn': 'GetBalanceFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'preview_cascade'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/api-keys/{id}/cascade'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/api-keys/{id}/cascade'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ReadyFunction':
    'DependsOn': 'CreateAccessTokenFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'ready'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/ready'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/ready'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RedeemSettlementFunction':
    'DependsOn': 'GatewayFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'redeem_settlement'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/settlements/{id}/redeem'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RejectApprovalFunction':
    'DependsOn': 'CreatePolicyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'reject_approval'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/approvals/{id}/reject'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RemoveAgentPlanFunction':
    'DependsOn': 'RevokeDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'remove_agent_plan'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/api/v1/protocol/agents/{id}/plan/{plan_id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RemoveCardFunction':
    'DependsOn': 'PatchDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'remove_card'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/api/v1/payment-methods/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryPutUpdateDeleteCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RequestRevealFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'request_reveal'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegates/{id}/key/reveal'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ResumeDelegateFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'resume_delegate'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegates/{id}/resume'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ResumeDelegationFunction':
    'DependsOn': 'CheckSettleFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'resume_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegations/{id}/resume'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RetryDeadLetterFunction':
    'DependsOn': 'SendPaymentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'retry_dead_letter'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/webhooks/dlq/{id}/retry'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RevealKeyFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'reveal_key'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/reveal/{token}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCheckSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RevealPageFunction':
    'DependsOn': 'HealthFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'reveal_page'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/v1/reveal/{token}'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/v1/reveal/{token}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'BareRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'ReversePaymentFunction':
    'DependsOn': 'CreateWithdrawalFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'reverse_payment'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/payments/{id}/reverse'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RevokeApiKeyFunction':
    'DependsOn': 'RotateKeyFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'revoke_api_key'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/v1/api-keys/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryPutUpdateDeleteSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RevokeCardDelegationFunction':
    'DependsOn': 'PauseDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'revoke_card_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/api/v1/delegation/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateDeleteRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RevokeDelegateFunction':
    'DependsOn': 'ListCardChargesFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'revoke_delegate'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/v1/delegates/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RevokeDelegationFunction':
    'DependsOn': 'ListAgentPlansFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'revoke_delegation'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'DELETE'
            'Path': '/v1/delegations/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'RotateKeyFunction':
    'DependsOn': 'ListPlansFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'rotate_key'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/delegates/{id}/key/rotate'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryPutUpdateDeleteCheckSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'SendPaymentFunction':
    'DependsOn': 'CreateX402PaymentFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'send_payment'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/payments'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'SettleFunction':
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'settle'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/settle'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateSecretMailRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'SweepFunction':
    'DependsOn': 'UpdateWalletFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'sweep'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
          'PURSER_NODE_SECRET_ID':
            'Ref': 'NodeUrlArn'
          'PURSER_PUBLIC_URL':
            'Fn::Sub': 'https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
          'PURSER_SENDER':
            'Ref': 'SenderAddress'
      'Events':
        'EveryMinute':
          'Properties':
            'Schedule': 'rate(1 minute)'
          'Type': 'Schedule'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetQueryPutUpdateDeleteSecretMailCardsNodeRole'
          - 'Arn'
      'Timeout': 55
    'Type': 'AWS::Serverless::Function'
  'TestWebhookFunction':
    'DependsOn': 'FundSandboxFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'test_webhook'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/webhooks/{id}/test'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'UnfreezeWalletFunction':
    'DependsOn': 'CreateHoldFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'unfreeze_wallet'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/wallets/{id}/unfreeze'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'UpdateAgentFunction':
    'DependsOn': 'CreateBraintreeTokenFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'update_agent'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'PUT'
            'Path': '/api/v1/protocol/agents/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'UpdatePolicyFunction':
    'DependsOn': 'RevokeDelegateFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'update_policy'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'PATCH'
            'Path': '/v1/wallets/{id}/policies/{policy_id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'UpdateWalletFunction':
    'DependsOn': 'EndSessionFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'update_wallet'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'PATCH'
            'Path': '/v1/wallets/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'UpdateWebhookFunction':
    'DependsOn': 'PatchModelProviderFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'update_webhook'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'PATCH'
            'Path': '/v1/webhooks/{id}'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutCheckSecretRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'VoidHoldFunction':
    'DependsOn': 'ResumeDelegateFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'void_hold'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/holds/{id}/void'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateDeleteRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'VoidInvoiceFunction':
    'DependsOn': 'ResumeDelegationFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'void_invoice'
    'Properties':
      'CodeUri': 'functions'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/v1/invoices/{id}/void'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'X402SettleFunction':
    'DependsOn': 'DiscardDeadLetterFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'x402_settle'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/x402/settle'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateDeleteCheckSecretCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'X402SupportedFunction':
    'DependsOn': 'PreviewCascadeFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'x402_supported'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
      'Events':
        'Head':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'HEAD'
            'Path': '/api/v1/x402/supported'
          'Type': 'HttpApi'
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'GET'
            'Path': '/api/v1/x402/supported'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'CardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
  'X402VerifyFunction':
    'DependsOn': 'RetryDeadLetterFunction'
    'Metadata':
      'BuildMethod': 'rust-cargolambda'
      'BuildProperties':
        'Binary': 'x402_verify'
    'Properties':
      'CodeUri': 'functions'
      'Environment':
        'Variables':
          'PURSER_CARD_CREDENTIALS_ID':
            'Ref': 'CardCredentialsArn'
          'PURSER_ROOT_SECRET_ID':
            'Ref': 'RootSecret'
      'Events':
        'Request':
          'Properties':
            'ApiId':
              'Ref': 'Api'
            'Method': 'POST'
            'Path': '/api/v1/x402/verify'
          'Type': 'HttpApi'
      'Handler': 'bootstrap'
      'Role':
        'Fn::GetAtt':
          - 'GetPutUpdateCheckSecretCardsRole'
          - 'Arn'
    'Type': 'AWS::Serverless::Function'
