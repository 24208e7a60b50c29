#include "daemon/forwarding.h"

#include "cluster/routing.h"

typedef struct {
    Exchange *exchange;
    PeerRequest request;
    size_t warnings; /* that have been passed on */
    bool has_begun;
} Relay;

/* A fault of the query is the same on any node. Any other may be that node's own. */
static bool is_final(const PeerRequest *request) {
    return request->status == 200 || request->status == 400;
}

static void pass_headers(Relay *relay) {
    Exchange *exchange = relay->exchange;
    const char *type = peers_header(&relay->request, "Content-Type", 0);
    const char *count = peers_header(&relay->request, "Trodden-Count", 0);
    if (!relay->has_begun) {
        exchange->status = relay->request.status;
        exchange->content_type =
            type ? text_copy(&exchange->task->arena, text_of(type)).bytes : exchange->content_type;
        if (count)
            api_add_header(exchange, "Trodden-Count", count);
    }
    for (const char *warning;
         (warning = peers_header(&relay->request, "Trodden-Warning", relay->warnings));
         relay->warnings++)
        api_add_header(exchange, "Trodden-Warning", warning);
    relay->has_begun = true;
}

static void pass_on(void *context, Text bytes) {
    Relay *relay = context;
    if (!is_final(&relay->request))
        return;
    pass_headers(relay);
    buffer_add(&relay->exchange->out, bytes);
    buffer_drain(&relay->exchange->out);
}

ForwardingOutcome forwarding_try(Exchange *exchange, const QueryCall *call) {
    Task *task = exchange->task;
    const View *view = exchange->view;
    if (call->request->only || !routing_applies(view) || api_header(exchange, ROUTING_HEADER))
        return FORWARDING_NONE;
    const Member *member =
        routing_choose(view, answer_shape(view->shards.home, task, call->request));
    if (!member)
        return FORWARDING_NONE;
    if (task->slice_end)
        task_fail(task, ERROR_NEEDS_WORKER, "another node has to be asked");
    Relay *relay = ARENA_NEW(&task->arena, Relay);
    *relay = (Relay){
        exchange,
        .request = {.body = call->as_json,
                    .reply = {.arena = &task->arena, .sink = pass_on, .sink_context = relay}}};
    if (task->for_command_line)
        VECTOR_PUSH(&task->arena, &relay->request.headers, TEXT("User-Agent: " API_COMMAND_LINE));
    if (!routing_forward(view, member, &relay->request))
        return FORWARDING_SPILLED;
    if (relay->has_begun && !relay->request.is_done)
        task_fail(task, ERROR_UNAVAILABLE, "the node %s stopped within its answer",
                  member->name.bytes);
    if (!relay->request.is_done || !is_final(&relay->request))
        return FORWARDING_SPILLED;
    pass_on(relay, buffer_text(&relay->request.reply));
    return FORWARDING_DONE;
}
