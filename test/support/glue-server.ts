import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** A Glue Schema Registry on loopback, closed with the test. `asked` lists the ids that it was asked for. */
export async function startGlue(versions: Record<string, { DataFormat: string; SchemaDefinition: string }>) {
  const asked: string[] = [];
  const server = createServer(async (request, response) => {
    const { SchemaVersionId } = await json(request);
    asked.push(SchemaVersionId);
    const version = request.headers['x-amz-target'] === 'AWSGlue.GetSchemaVersion' && versions[SchemaVersionId];
    response.writeHead(version ? 200 : 400, { 'content-type': 'application/x-amz-json-1.1' });
    response.end(
      JSON.stringify(version || { __type: 'EntityNotFoundException', Message: 'Schema version is not found.' }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { asked, env: { AWS_ENDPOINT_URL_GLUE: `http://127.0.0.1:${server.address().port}` } };
}
