import { readTopic, sharedKafka } from '../../support/kafka.js';
import { tempDir } from '../../support/cleanup.js';
import { kafkaConfig, logOpener } from './logs.js';
import { startProxy } from './proxy.js';

/** Gives each test of the calling suite a `proxy` to the shared broker, a data directory and a topic prefix. */
export function throughProxy() {
  const openLog = logOpener();
  const setup = {
    config({ kafka, ...settings } = {}) {
      const own = { topicPrefix: setup.prefix, partitions: 1, ...kafka };
      return kafkaConfig(setup.proxy.brokers, { dataDir: setup.dataDir, kafka: own, ...settings });
    },
    open: (settings, options) => openLog(setup.config(settings), options),
    openLog,
    read: (topic) => readTopic(setup.brokers, setup.prefix + topic),
    values: async (topic) => (await setup.read(topic)).map(({ value }) => value),
  };
  before(async function () {
    setup.brokers = (await sharedKafka(this)).brokers;
  });
  beforeEach(async () => {
    setup.proxy = await startProxy(setup.brokers);
    setup.prefix = kafkaConfig(setup.brokers).kafka.topicPrefix;
    setup.dataDir = tempDir();
  });
  afterEach(() => setup.proxy?.down());
  return setup;
}
