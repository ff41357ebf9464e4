AWSTemplateFormatVersion: "2010-09-09"
Description: scdf-stac on Lambda. docs/deployment.md explains it.

Parameters:
  ImageUri:
    Type: String
    Description: The "lambda" target of docker/Dockerfile, in an ECR repository of this region.
  DatabaseUrl:
    Type: String
    NoEcho: true
    AllowedPattern: "postgres(ql)?://.+"
    Description: postgresql://USER:PASSWORD@HOST/NAME
  ApiTokens:
    Type: String
    NoEcho: true
    MinLength: 16
    Description: Bearer tokens that may read and write, separated by commas.
  TopicArn:
    Type: String
    Default: arn:aws:sns:us-west-2:608149789419:cirrus-es-prod-publish
    AllowedPattern: "(arn:aws[a-z-]*:sns:[a-z0-9-]+:[0-9]{12}:.+)?"
    Description: The topic that announces new items; Earth Search's by default. Empty to only poll.
  TopicFilter:
    Type: String
    Default: '{"collection": ["sentinel-2-c1-l2a"]}'
    Description: An SNS filter policy on the topic's message attributes. Empty to take everything.
  Catalogs:
    Type: String
    Default: ""
    Description: 'Source catalogs besides the built-in ones, as {"NAME": "URL"} or a secret''s ARN.'
  DefaultCatalog:
    Type: String
    Default: earth-search
  SourceObjects:
    Type: CommaDelimitedList
    Default: ""
    Description: Private or requester-pays sources, as arn:aws:s3:::BUCKET/*. Public ones need none.
  AssetsUrl:
    Type: String
    Default: ""
    Description: Where clients read the bucket's results/ prefix directly, such as a CDN.
  JobMemory:
    Type: Number
    Default: 3008
    MinValue: 1769
    MaxValue: 10240
    Description: Megabytes for a job. Each 1769 brings one vCPU.
  JobThreads:
    Type: Number
    Default: 2
    MinValue: 1
    MaxValue: 6
  JobConcurrency:
    Type: Number
    Default: 20
    MinValue: 2
    MaxValue: 1000
    Description: Jobs at once. It caps the bill, and the connections to the database.
  SubnetIds:
    Type: CommaDelimitedList
    Default: ""
    Description: For a database in a VPC. The subnets need a route to the internet.
  SecurityGroupIds:
    Type: CommaDelimitedList
    Default: ""

Conditions:
  HasTopic: !Not [!Equals [!Ref TopicArn, ""]]
  HasFilter: !Not [!Equals [!Ref TopicFilter, ""]]
  HasSources: !Not [!Equals [!Join ["", !Ref SourceObjects], ""]]
  HasCatalogSecret: !Equals [!Select [0, !Split [":", !Ref Catalogs]], arn]
  InVpc: !Not [!Equals [!Join ["", !Ref SubnetIds], ""]]

Resources:
  Bucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules:
          - Status: Enabled
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}

  DatabaseSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      SecretString: !Ref DatabaseUrl
  TokensSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      SecretString: !Ref ApiTokens

  Logs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: 30

  # Queues. A message stays out of sight for six times its function's timeout, as AWS advises.

  JobQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 5400
      MessageRetentionPeriod: 345600
      RedrivePolicy: {deadLetterTargetArn: !GetAtt JobDeadLetters.Arn, maxReceiveCount: 5}
  JobDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600
  EventQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720
      MessageRetentionPeriod: 345600
      RedrivePolicy: {deadLetterTargetArn: !GetAtt EventDeadLetters.Arn, maxReceiveCount: 30}
  EventDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600

  TopicMaySend:
    Type: AWS::SQS::QueuePolicy
    Condition: HasTopic
    Properties:
      Queues: [!Ref EventQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: sns.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt EventQueue.Arn
            Condition: {ArnEquals: {"aws:SourceArn": !Ref TopicArn}}
  TopicSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasTopic
    DependsOn: TopicMaySend
    Properties:
      TopicArn: !Ref TopicArn
      Region: !Select [3, !Split [":", !Ref TopicArn]]
      Protocol: sqs
      Endpoint: !GetAtt EventQueue.Arn
      FilterPolicy: !If [HasFilter, !Ref TopicFilter, !Ref AWS::NoValue]

  # Functions

  JobsFunction:
    Type: AWS::Lambda::Function
    Properties:
      PackageType: Image
      Code: {ImageUri: !Ref ImageUri}
      ImageConfig: {Command: [scdf_worker.aws_lambda.jobs]}
      Role: !GetAtt JobsRole.Arn
      # Each step of a series sends the next, and Lambda would stop a chain of over 16 as a loop.
      RecursiveLoop: Allow
      Timeout: 900
      MemorySize: !Ref JobMemory
      EphemeralStorage: {Size: 10240}
      LoggingConfig: {LogGroup: !Ref Logs}
      VpcConfig: !If
        - InVpc
        - {SubnetIds: !Ref SubnetIds, SecurityGroupIds: !Ref SecurityGroupIds}
        - !Ref AWS::NoValue
      Environment:
        Variables:
          SCDF_DATABASE_URL: !Ref DatabaseSecret
          SCDF_STORAGE_URL: !Sub s3://${Bucket}/results
          SCDF_SQS_QUEUE_URL: !Ref JobQueue
          SCDF_CATALOGS: !Ref Catalogs
          SCDF_LEASE_SECONDS: "120"
          SCDF_JOB_SECONDS: "900"
          SCDF_THREADS: !Ref JobThreads
  JobsTrigger:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref JobsFunction
      EventSourceArn: !GetAtt JobQueue.Arn
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !Ref JobConcurrency}

  EventsFunction:
    Type: AWS::Lambda::Function
    Properties:
      PackageType: Image
      Code: {ImageUri: !Ref ImageUri}
      ImageConfig: {Command: [scdf_worker.aws_lambda.events]}
      Role: !GetAtt EventsRole.Arn
      Timeout: 120
      MemorySize: 1024
      LoggingConfig: {LogGroup: !Ref Logs}
      VpcConfig: !If
        - InVpc
        - {SubnetIds: !Ref SubnetIds, SecurityGroupIds: !Ref SecurityGroupIds}
        - !Ref AWS::NoValue
      Environment:
        Variables:
          SCDF_DATABASE_URL: !Ref DatabaseSecret
          SCDF_STORAGE_URL: !Sub s3://${Bucket}/results
          SCDF_SQS_QUEUE_URL: !Ref JobQueue
          SCDF_CATALOGS: !Ref Catalogs
          SCDF_LEASE_SECONDS: "120"
  EventsTrigger:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref EventsFunction
      EventSourceArn: !GetAtt EventQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: 4}

  TimerFunction:
    Type: AWS::Lambda::Function
    Properties:
      PackageType: Image
      Code: {ImageUri: !Ref ImageUri}
      ImageConfig: {Command: [scdf_worker.aws_lambda.timer]}
      Role: !GetAtt TimerRole.Arn
      Timeout: 180
      MemorySize: 1024
      LoggingConfig: {LogGroup: !Ref Logs}
      VpcConfig: !If
        - InVpc
        - {SubnetIds: !Ref SubnetIds, SecurityGroupIds: !Ref SecurityGroupIds}
        - !Ref AWS::NoValue
      Environment:
        Variables:
          SCDF_DATABASE_URL: !Ref DatabaseSecret
          SCDF_STORAGE_URL: !Sub s3://${Bucket}/results
          SCDF_SQS_QUEUE_URL: !Ref JobQueue
          SCDF_CATALOGS: !Ref Catalogs
          SCDF_LEASE_SECONDS: "120"
  EveryMinute:
    Type: AWS::Events::Rule
    Properties:
      ScheduleExpression: rate(1 minute)
      Targets: [{Id: timer, Arn: !GetAtt TimerFunction.Arn}]
  RuleMayCall:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref TimerFunction
      Action: lambda:InvokeFunction
      Principal: events.amazonaws.com
      SourceArn: !GetAtt EveryMinute.Arn

  ApiFunction:
    Type: AWS::Lambda::Function
    Properties:
      PackageType: Image
      Code: {ImageUri: !Ref ImageUri}
      ImageConfig: {Command: [scdf_api.aws_lambda.api]}
      Role: !GetAtt ApiRole.Arn
      Timeout: 60
      MemorySize: 1769
      LoggingConfig: {LogGroup: !Ref Logs}
      VpcConfig: !If
        - InVpc
        - {SubnetIds: !Ref SubnetIds, SecurityGroupIds: !Ref SecurityGroupIds}
        - !Ref AWS::NoValue
      Environment:
        Variables:
          SCDF_DATABASE_URL: !Ref DatabaseSecret
          SCDF_STORAGE_URL: !Sub s3://${Bucket}/results
          SCDF_SQS_QUEUE_URL: !Ref JobQueue
          SCDF_CATALOGS: !Ref Catalogs
          SCDF_DEFAULT_CATALOG: !Ref DefaultCatalog
          SCDF_ASSETS_URL: !Ref AssetsUrl
          SCDF_TOKENS: !Ref TokensSecret
  # Open at AWS's level: the API checks its own bearer tokens, and will not start without them.
  ApiUrl:
    Type: AWS::Lambda::Url
    Properties:
      TargetFunctionArn: !GetAtt ApiFunction.Arn
      AuthType: NONE
  AnyoneMayReachUrl:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ApiFunction
      Action: lambda:InvokeFunctionUrl
      Principal: "*"
      FunctionUrlAuthType: NONE
  UrlMayCall:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ApiFunction
      Action: lambda:InvokeFunction
      Principal: "*"
      InvokedViaFunctionUrl: true

  # Roles

  SharedPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource: !GetAtt Logs.Arn
          - Effect: Allow
            Action: secretsmanager:GetSecretValue
            Resource: !If
              - HasCatalogSecret
              - [!Ref DatabaseSecret, !Ref Catalogs]
              - !Ref DatabaseSecret
  SourcesPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasSources
    Properties:
      Roles: [!Ref JobsRole, !Ref EventsRole, !Ref TimerRole, !Ref ApiRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: "s3:GetObject", Resource: !Ref SourceObjects}
  VpcPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: InVpc
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - ec2:AssignPrivateIpAddresses
              - ec2:CreateNetworkInterface
              - ec2:DeleteNetworkInterface
              - ec2:DescribeNetworkInterfaces
              - ec2:DescribeSubnets
              - ec2:UnassignPrivateIpAddresses
            Resource: "*"  # Lambda checks for these on every resource
  JobsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}
      ManagedPolicyArns: !If [InVpc, [!Ref SharedPolicy, !Ref VpcPolicy], [!Ref SharedPolicy]]
      Policies:
        - PolicyName: jobs
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes, sqs:SendMessage]
                Resource: !GetAtt JobQueue.Arn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:AbortMultipartUpload]
                Resource: !Sub ${Bucket.Arn}/results/*
  EventsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}
      ManagedPolicyArns: !If [InVpc, [!Ref SharedPolicy, !Ref VpcPolicy], [!Ref SharedPolicy]]
      Policies:
        - PolicyName: events
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt EventQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt JobQueue.Arn
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt Bucket.Arn
  TimerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}
      ManagedPolicyArns: !If [InVpc, [!Ref SharedPolicy, !Ref VpcPolicy], [!Ref SharedPolicy]]
      Policies:
        - PolicyName: timer
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:SendMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt JobQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketMultipartUploads]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:PutObject, s3:DeleteObject, s3:AbortMultipartUpload]
                Resource: !Sub ${Bucket.Arn}/results/*
  ApiRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}
      ManagedPolicyArns: !If [InVpc, [!Ref SharedPolicy, !Ref VpcPolicy], [!Ref SharedPolicy]]
      Policies:
        - PolicyName: api
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:SendMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt JobQueue.Arn
              - Effect: Allow
                Action: [s3:ListBucket, s3:ListBucketMultipartUploads]
                Resource: !GetAtt Bucket.Arn
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:AbortMultipartUpload]
                Resource: !Sub ${Bucket.Arn}/results/*
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref TokensSecret

  # Alarms

  Alarms:
    Type: AWS::SNS::Topic
  JobDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The jobs function keeps failing on a message. The job itself is not lost.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt JobDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]
  EventDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Notices could not be stored. Mend the cause, then redrive this queue.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt EventDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]
  BacklogAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Jobs wait over six hours. Raise JobConcurrency.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt JobQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 21600
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]
  TimerAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The timer fails or is silent, so nothing is polled or retried.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref TimerFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref Alarms]

Outputs:
  Url:
    Description: The API; give it to clients as SCDF_URL.
    Value: !GetAtt ApiUrl.FunctionUrl
  Results:
    Value: !Sub s3://${Bucket}/results
  EventQueueArn:
    Description: Point further topics, buckets and rules here.
    Value: !GetAtt EventQueue.Arn
  AlarmTopicArn:
    Description: Subscribe to this to hear of trouble.
    Value: !Ref Alarms
