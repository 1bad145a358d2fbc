// The Node.js baseline: one DynamoDB write, with the client built once.

import { DynamoDBClient, PutItemCommand } from "@aws-sdk/client-dynamodb";

const client = new DynamoDBClient({});

/**
 * @param {{body: string, requestContext: {requestId: string}}} event
 * @returns {Promise<{statusCode: number, body: string}>}
 */
export async function handler({ body, requestContext }) {
  const item = { pk: { S: `baseline#${requestContext.requestId}` }, sk: { S: "-" }, body: { S: body } };
  await client.send(new PutItemCommand({ TableName: process.env.PURSER_TABLE, Item: item }));
  return { statusCode: 200, body: "{}" };
}
