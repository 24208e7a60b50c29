#include "scatter/sums.h"

#include "query/functions/library.h"
#include "xquery/run/totals.h"

typedef enum { TOTAL_SUM, TOTAL_LEAST, TOTAL_GREATEST } TotalKind;

static TotalKind kind_of(const char *function) {
    return strcmp(function, "min") == 0   ? TOTAL_LEAST
           : strcmp(function, "max") == 0 ? TOTAL_GREATEST
                                          : TOTAL_SUM;
}

static double fold(TotalKind kind, double total, double number) {
    return kind == TOTAL_SUM     ? total + number
           : kind == TOTAL_LEAST ? fmin(total, number)
                                 : fmax(total, number);
}

static uint64_t version_of(const Page *page, NodeId node) {
    return graph_document_of(page->executor->walk.graph, node)->info.version;
}

/* Returns false if the total depends on the order. A value that is no number ends it, in a row that
 * has the warning and that value's place. */
static bool write_partial(Page *page, const NodeNumbers *numbers, TotalKind kind) {
    TotalsWatch watch = {0};
    double total = 0;
    size_t at = 0;
    page_begin_row(page);
    for (; at < numbers->nodes.count && !isnan(total); at++) {
        double number = library_number_at(numbers, at);
        if (!isnan(number))
            totals_watch_number(&watch, number, kind == TOTAL_SUM);
        if (watch.depends_on_order)
            return false;
        total = at && !isnan(number) ? fold(kind, total, number) : number;
    }
    Buffer payload = buffer_in(page->executor->lasting);
    encode_double(&payload, total);
    page_add(page, (Row){version_of(page, numbers->nodes.ids[at - 1]), 1,
                         .payload = buffer_text(&payload)});
    return true;
}

static void write_values(Page *page, const NodeNumbers *numbers) {
    const Graph *graph = page->executor->walk.graph;
    NodeSet nodes = numbers->nodes;
    Buffer payload = buffer_in(page->executor->lasting);
    page->summary.is_in_order = true;
    for (size_t at = page->request->skip; at < nodes.count && page_has_room(page);) {
        const Document *document = graph_document_of(graph, nodes.ids[at]);
        size_t first = at;
        payload.length = 0;
        page_begin_row(page);
        while (at < nodes.count && nodes.ids[at] < document->nodes.end &&
               payload.length < page->request->room)
            encode_double(&payload, library_number_at(numbers, at++));
        page_add(page, (Row){document->info.version, at - first, .payload = buffer_text(&payload)});
    }
}

void sums_write(Page *page, NodeSet nodes, const char *function) {
    NodeNumbers numbers = library_numbers(page->executor, nodes);
    if (nodes.count &&
        (page->request->in_order || !write_partial(page, &numbers, kind_of(function))))
        write_values(page, &numbers);
}

double sums_combine(Merge *merge, Executor *executor, const char *function) {
    TotalKind kind = kind_of(function);
    double total = NAN;
    bool is_first = true;
    for (Row row; merge_next(merge, &row);) {
        if (!executor->met_bad_number)
            coordinator_report_row(&row, executor);
        for (Decoder in = {executor->lasting->task, row.payload}; in.rest.length;
             is_first = false) {
            double number = decode_double(&in);
            executor->met_bad_number |= isnan(number);
            if (isnan(number))
                return NAN;
            total = is_first ? number : fold(kind, total, number);
        }
    }
    return strcmp(function, "avg") == 0 ? total / (double)merge_count(merge) : total;
}
