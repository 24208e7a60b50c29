import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import net.sf.saxon.s9api.Processor;
import net.sf.saxon.s9api.Serializer;
import net.sf.saxon.s9api.XQueryEvaluator;
import net.sf.saxon.s9api.XdmNode;

/**
 * Times Saxon-HE in process: prints the seconds to parse its argument, then for each query on
 * standard input the best seconds for its whole answer, and that answer in Base64.
 */
final class Saxon {
    private static final int LEAST_RUNS = 3;
    private static final double SECONDS_PER_QUERY = 0.4;

    private Saxon() {
    }

    private static double now() {
        return System.nanoTime() / 1e9;
    }

    private static byte[] answer(final Processor processor, final XdmNode document,
                                 final String query) throws Exception {
        final XQueryEvaluator evaluator = processor.newXQueryCompiler().compile(query).load();
        final ByteArrayOutputStream out = new ByteArrayOutputStream();
        final Serializer serializer = processor.newSerializer(out);
        serializer.setOutputProperty(Serializer.Property.OMIT_XML_DECLARATION, "yes");
        evaluator.setContextItem(document);
        evaluator.run(serializer);
        return out.toByteArray();
    }

    public static void main(final String[] arguments) throws Exception {
        final Processor processor = new Processor(false);
        final double loading = now();
        final XdmNode document = processor.newDocumentBuilder().build(new File(arguments[0]));
        System.out.println(now() - loading);
        final BufferedReader in =
            new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String query = in.readLine(); query != null; query = in.readLine()) {
            final double deadline = now() + SECONDS_PER_QUERY;
            double best = Double.MAX_VALUE;
            byte[] bytes = null;
            for (int run = 0; run < LEAST_RUNS || now() < deadline; run++) {
                final double started = now();
                bytes = answer(processor, document, query);
                best = Math.min(best, now() - started);
            }
            System.out.println(best + " " + Base64.getEncoder().encodeToString(bytes));
        }
    }
}
