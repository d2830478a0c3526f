// Sends a file of JSON events to a topic, in transactions.
//
//   mvn -q dependency:copy-dependencies
//   java -cp 'target/dependency/*' ProduceChoices.java localhost:9092 trips ../events.jsonl
//
// With "abort" as a fourth argument, every transaction is aborted, and
// sauss-stream counts none of the events.

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Properties;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

public final class ProduceChoices {
  private static final int EVENTS_PER_TRANSACTION = 50;

  public static void main(String[] args) throws IOException {
    boolean abort = args.length == 4 && args[3].equals("abort");
    if (args.length != 3 && !abort) {
      System.err.println("usage: ProduceChoices BROKERS TOPIC FILE [abort]");
      System.exit(2);
    }
    String topic = args[1];
    List<String> events = Files.readAllLines(Path.of(args[2]));

    Properties settings = new Properties();
    settings.put(ProducerConfig.BOOTSTRAP_SERVERS_CONFIG, args[0]);
    // The same ID after a restart makes the broker abort what the last run left open.
    settings.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, "choices-" + topic);

    // Plain text: with a Schema Registry serializer, sauss-stream would need --schema-registry.
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      producer.initTransactions();
      for (int from = 0; from < events.size(); from += EVENTS_PER_TRANSACTION) {
        producer.beginTransaction();
        for (String event : events.subList(from, Math.min(from + EVENTS_PER_TRANSACTION, events.size()))) {
          producer.send(new ProducerRecord<>(topic, event));
        }
        if (abort) {
          producer.flush(); // so that the aborted events do reach the topic
          producer.abortTransaction();
        } else {
          producer.commitTransaction(); // throws if any send failed
        }
      }
    }
    System.err.printf("%s %d events%n", abort ? "aborted" : "committed", events.size());
  }
}
