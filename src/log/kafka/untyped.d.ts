declare module 'snappyjs' {
  export function uncompress(block: Buffer, maxLength: number): Buffer;
}

declare module 'lz4js' {
  /** Gives the position in `target` after the block's last byte. */
  export function decompressBlock(source: Buffer, target: Buffer, from: number, length: number, at: number): number;
}

declare module 'kafkajs/src/network/requestQueue/index.js' {
  export default class RequestQueue {
    pending: unknown[];
    scheduleCheckPendingRequests: (this: RequestQueue) => void;
  }
}
