import type { Request, Response } from 'express';
import { rateLimit, type RateLimitInfo, type Store } from 'express-rate-limit';
import { Problem } from '../core/problem.js';

/** Spends one request of the named budget, or rejects with the Problem `rate_limited`. */
export type Limiter = (budget: string) => Promise<void>;

interface Ticket {
  budget: string;
  rateLimit?: RateLimitInfo;
}

/**
 * express-rate-limit, called with a ticket in place of the request: whose budget a request spends is known only once
 * its signature is checked, and gRPC calls have no Express request at all.
 */
export function createLimiter(perMinute: number, what: string, store?: Store): Limiter {
  const middleware = rateLimit({
    windowMs: 60_000,
    limit: perMinute,
    store,
    legacyHeaders: false,
    standardHeaders: false,
    validate: false,
    keyGenerator: (ticket) => (ticket as unknown as Ticket).budget,
    handler(ticket, _response, next): void {
      const resetTime = (ticket as unknown as Ticket).rateLimit?.resetTime?.getTime() ?? 0;
      const retryAfterSeconds = Math.max(1, Math.ceil((resetTime - Date.now()) / 1000));
      next(
        new Problem('rate_limited', `More than ${perMinute} ${what} a minute. Try again in ${retryAfterSeconds} s.`, {
          retryAfterSeconds,
        }),
      );
    },
  });
  return (budget) =>
    new Promise((resolve, reject) => {
      void middleware({ budget } as unknown as Request, {} as Response, (error?: unknown) =>
        error instanceof Error ? reject(error) : resolve(),
      );
    });
}
