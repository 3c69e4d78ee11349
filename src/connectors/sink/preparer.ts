import { derivedId } from '../../core/ids.js';
import { Problem } from '../../core/problem.js';
import type { StoredRecord } from '../../log/log.js';
import { transformStored } from '../../transforms/stored.js';
import type { Chain } from '../../transforms/transform.js';
import type { Composer, Message, Outgoing } from './message.js';
import type { SinkSettings } from './topics.js';

/** A record that can never be sent. */
export interface Unfit extends Outgoing {
  problem: Problem;
  /** The transforms themselves failed, so the record is as it was read. */
  untransformed: boolean;
}

function unfit(outgoing: Outgoing, error: unknown, untransformed: boolean): Unfit {
  if (!(error instanceof Problem) || error.retryable) throw error;
  return { ...outgoing, problem: error, untransformed };
}

/** Takes records through a sink's transforms and templates. */
export class Preparer {
  constructor(
    private readonly settings: SinkSettings,
    private readonly chain: Chain | undefined,
    private readonly composer: Composer,
  ) {}

  /** Gives nothing for a record that is skipped or filtered out. Throws if a transform should be tried again. */
  async prepare({ id, record }: Outgoing): Promise<(Message | Unfit)[]> {
    let results: StoredRecord[];
    try {
      results = this.chain ? await transformStored(this.chain, record) : [record];
    } catch (error) {
      return [unfit({ id, record }, error, true)];
    }
    const sent = results.filter(({ value }) => value !== null || this.settings.tombstones !== 'skip');
    return sent.map((result, at) => this.compose({ id: at === 0 ? id : derivedId(`${id}/${at}`), record: result }));
  }

  compose(outgoing: Outgoing): Message | Unfit {
    try {
      return this.composer.message(outgoing);
    } catch (error) {
      return unfit(outgoing, error, false);
    }
  }
}
