// Preloaded into a gateway, this breaks the first promise on purpose: records are stored 200 ms after their 202.
import { KafkaLog } from '#src/log/kafka/kafka-log.js';

const { append } = KafkaLog.prototype;

KafkaLog.prototype.append = async function answerEarly(...args) {
  setTimeout(() => append.apply(this, args).catch(() => undefined), 200);
  return 'kafka';
};
