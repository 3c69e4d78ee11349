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

declare module 'kafkajs/src/protocol/encoder.js' {
  export default class Encoder {
    constructor(initialSize: number);
    buf: Buffer;
    offset: number;
  }
}

declare module 'kafkajs/src/protocol/requests/produce/index.js' {
  interface Args {
    acks: number;
    timeout: number;
    producerId: string;
    producerEpoch: number;
    topicData: { topic: string; partitions: { partition: number; firstSequence: number; messages: unknown[] }[] }[];
  }
  const produce: { protocol: (wanted: { version: number }) => (args: Args) => { request: { encode: () => unknown } } };
  export default produce;
}
