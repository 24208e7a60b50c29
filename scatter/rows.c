#include "scatter/rows.h"

static size_t add_capped(size_t a, size_t b) {
    return a + MIN(b, SIZE_MAX - a);
}

MergeJob rows_job(const QueryRequest *request, Window window) {
    size_t end = add_capped(add_capped(window.from, request->offset), request->limit);
    return (MergeJob){JOB_ROWS, .most = request->limit ? MIN(end, window.to) : 0, .counts = true};
}

size_t rows_count(const Merge *merge, Window window) {
    size_t end = MIN(merge_count(merge), window.to);
    return end - MIN(window.from, end);
}

void rows_write_merged(Merge *merge, const QueryRequest *request, Window window, Executor *executor,
                       Json *json) {
    bool as_json = request->output == OUTPUT_JSON;
    if (as_json) {
        json_integer(json, "count", rows_count(merge, window));
        json_open_array(json, "items");
    }
    size_t first = add_capped(window.from, request->offset);
    Row row;
    for (size_t at = 0; merge_next(merge, &row); at++) {
        if (at < first)
            continue;
        coordinator_report_row(&row, executor);
        if (as_json)
            json_raw(json, NULL, row.payload);
        else
            buffer_add(json->out, row.payload);
        buffer_drain(json->out);
    }
    if (as_json)
        json_close_array(json);
}
