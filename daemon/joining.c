/* Whether a daemon is a node of a cluster, and under which name. */
#include "daemon/api.h"
#include "daemon/reports.h"
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    Api *api;
    const char *listening_url;
    const char *token;
} Joining;

/* Others cannot reach a node at the address that stands for all of its own. */
static Text url_of(Task *task, const char *given, const char *listening) {
    Text url = text_of(*given ? given : listening);
    char host[HOST_NAME_MAX + 1] = "";
    if (!*given && (strstr(listening, "//0.0.0.0:") || strstr(listening, "//[::]:")) &&
        gethostname(host, sizeof host - 1) == 0)
        url = text_format(&task->arena, "http://%s%s", host, strrchr(listening, ':'));
    while (text_ends_with(url, TEXT("/")))
        url.length--;
    if ((!text_starts_with(url, TEXT("http://")) && !text_starts_with(url, TEXT("https://"))) ||
        memchr(url.bytes, '@', url.length))
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "cluster.url must be http://HOST:PORT or https://HOST:PORT");
    return url;
}

static void join(Task *task, void *context) {
    const Joining *joining = context;
    Api *api = joining->api;
    const Config *config = api->config;
    if (*config->read_token_file && !*joining->token)
        task_fail(
            task, ERROR_BAD_CONFIGURATION,
            "the nodes of a cluster use the full token with each other; set server.token_file");
    Text url = url_of(task, config->cluster.url, joining->listening_url);
    api->own_url = task_require(task, strndup(url.bytes, url.length));
    ClusterOptions options = {.database = config->cluster.database,
                              .name = *config->cluster.name
                                          ? config->cluster.name
                                          : strstr(api->own_url, "//") + strlen("//"),
                              .url = api->own_url,
                              .token = joining->token,
                              .ca_file = config->cluster.ca_file,
                              .timeout = config->cluster.timeout,
                              .grace = config->cluster.grace,
                              .page_time = config->client_time,
                              .routing = config->cluster.routing,
                              .report = reports_answer,
                              .context = api};
    api->cluster = cluster_open(api->engine, &options, &task->error);
    if (!api->cluster)
        task_raise(task);
}

bool api_join_cluster(Api *api, const char *listening_url, const char *token, Error *error) {
    return task_run(join, &(Joining){api, listening_url, token}, error);
}

static void require_single(Task *task, void *context) {
    const Api *api = context;
    if (*api->config->cluster.database)
        task_fail(
            task, ERROR_USAGE,
            "only `serve`, `import` and `export` take cluster.database; give --url of a node");
    if (cluster_of_store(engine_shared(api->engine)->store, task))
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "%s is the store of a cluster's node; set cluster.database, or get a store of "
                  "its own with `trodden export`",
                  api->config->data);
}

bool api_stay_single(Api *api, Error *error) {
    return task_run(require_single, api, error);
}
