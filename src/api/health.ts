import { Router } from 'express';
import { messageOf, Problem } from '../core/problem.js';
import { callerOf, type Access } from '../http/access.js';
import { methodNotAllowed, send, sendJson } from '../http/reply.js';
import { logger } from '../telemetry/logger.js';
import { registry } from '../telemetry/metrics.js';

export interface HealthParts {
  access: Access;
  /** Rejects, with the reason, while this process cannot do its job. */
  checkReady: () => Promise<void>;
  metricsText?: () => Promise<string>;
}

/** `/healthz`, `/readyz` and `/metrics`. */
export function healthRouter({ access, checkReady, metricsText = () => registry.metrics() }: HealthParts): Router {
  return Router()
    .get('/healthz', (_request, response) => sendJson(response, 200, '{"status":"ok"}'))
    .get('/readyz', async (_request, response) => {
      await checkReady().catch((error: unknown) => {
        throw new Problem('unavailable', 'This process is not ready; its log says why.', { reason: messageOf(error) });
      });
      sendJson(response, 200, '{"status":"ready"}');
    })
    .get('/metrics', access.guard('read', { keyAsBearer: true }), async function readMetrics(_request, response) {
      send(response, 200, registry.contentType, await metricsText());
      logger.info('Read the metrics', { entity: callerOf(response).name });
    })
    .all(['/healthz', '/readyz', '/metrics'], (_request, response) => {
      throw methodNotAllowed(response, 'GET, HEAD');
    });
}
