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
    /** Not kafkajs's: how many bytes before `buf` are free. */
    headroom?: number;
    writeEncoder: (this: Encoder, rest: Encoder) => Encoder;
  }
}

declare module 'kafkajs/src/protocol/decoder.js' {
  export default class Decoder {
    constructor(buffer: Buffer);
    buffer: Buffer;
    offset: number;
    canReadBytes(length: number): boolean;
    readBytes(): Buffer;
  }
}

declare module 'kafkajs/src/protocol/recordBatch/v0/decoder.js' {
  export default function decodeBatch(decoder: unknown): Promise<{ records: unknown[] }>;
}

declare module 'kafkajs/src/protocol/requests/produce/index.js' {
  interface Args {
    acks: number;
    timeout: number;
    producerId: string;
    producerEpoch: number;
    topicData: { topic: string; partitions: { partition: number; firstSequence: number; messages: unknown[] }[] }[];
  }
  interface Built {
    request: { encode: () => unknown };
    response: { decode: (answer: Buffer) => unknown; parse: unknown };
  }
  const produce: { protocol: (wanted: { version: number }) => (args: Args) => Built };
  export default produce;
}
