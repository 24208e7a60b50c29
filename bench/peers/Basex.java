import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import org.basex.core.Context;
import org.basex.core.cmd.CreateDB;
import org.basex.core.cmd.DropDB;
import org.basex.core.cmd.Set;
import org.basex.query.QueryProcessor;

/**
 * Times BaseX in process: prints the seconds to load its argument, then for each query on standard
 * input the best seconds for its count and first ten texts, and that count. With -Dwhole=true it
 * times the whole answer, and prints that in Base64.
 */
final class Basex {
    private static final String[][] OPTIONS = {
        {"CHOP", "false"}, {"DTD", "true"}, {"TEXTINDEX", "true"}, {"ATTRINDEX", "true"},
        {"TOKENINDEX", "true"}, {"SERIALIZER", "indent=no"},
    };
    private static final int LEAST_RUNS = 3;
    private static final int MOST_RUNS = 300;
    private static final double SECONDS_PER_QUERY = 0.4;

    private Basex() {
    }

    private static double now() {
        return System.nanoTime() / 1e9;
    }

    /** The query is written twice so that BaseX may count from its statistics, and stop early. */
    private static void time(final Context context, final String query) throws Exception {
        final boolean whole = Boolean.getBoolean("whole");
        final String text =
            whole ? query : "count(" + query + "), subsequence(" + query + ", 1, 10) ! string()";
        final double deadline = now() + SECONDS_PER_QUERY;
        double best = Double.MAX_VALUE;
        Object answer = null;
        for (int run = 0; run < LEAST_RUNS || run < MOST_RUNS && now() < deadline; run++) {
            final double started = now();
            try (QueryProcessor processor = new QueryProcessor(text, context)) {
                answer = whole ? processor.value().serialize(processor.qc.serParams()).finish()
                               : processor.value().itemAt(0).toJava();
            }
            best = Math.min(best, now() - started);
        }
        System.out.println(
            best + " " + (whole ? Base64.getEncoder().encodeToString((byte[]) answer) : answer));
    }

    public static void main(final String[] arguments) throws Exception {
        final Context context = new Context();
        for (final String[] option : OPTIONS) {
            new Set(option[0], option[1]).execute(context);
        }
        final double started = now();
        new CreateDB("bench", arguments[0]).execute(context);
        System.out.println(now() - started);
        final BufferedReader in =
            new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String query = in.readLine(); query != null; query = in.readLine()) {
            time(context, query);
        }
        new DropDB("bench").execute(context);
        context.close();
    }
}
