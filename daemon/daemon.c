#include "daemon/daemon.h"

#include "daemon/access.h"
#include "daemon/http/server.h"
#include "daemon/scheduler.h"

#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

typedef struct {
    const ConfigSource *source;
    Config config;
    Server *server;
    Api *api;
    Scheduler *scheduler;
    sigset_t signals;
    char token[LONGEST_TOKEN + 1]; /* for the other nodes */
} Daemon;

static void reload(Daemon *daemon) {
    Config fresh;
    Error error;
    if (!config_load(daemon->source, &fresh, &error)) {
        log_event(LOG_ERROR, "the configuration stays as it was: %s", error.message);
        return;
    }
    config_reload(&daemon->config, &fresh);
    engine_set_options(daemon->api->engine, &daemon->config.engine);
    server_set_limits(daemon->server, &daemon->config);
    scheduler_set(daemon->scheduler, &daemon->config.schedule);
    log_event(LOG_INFO, "reloaded [tuning] and [limits]");
}

static void *admit_stops(void *opened) {
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    pthread_sigmask(SIG_UNBLOCK, &stops, NULL);
    while (sem_wait(opened) != 0)
        continue;
    pthread_sigmask(SIG_BLOCK, &stops, NULL);
    return NULL;
}

static bool choose_role(Daemon *daemon, Error *error) {
    if (!*daemon->config.cluster.database)
        return api_stay_single(daemon->api, error);
    Text token = server_token(daemon->server);
    memcpy(daemon->token, token.bytes, token.length);
    return api_join_cluster(daemon->api, server_url(daemon->server), daemon->token, error);
}

/* Opening the store and loading files may take long. Meanwhile SIGTERM and SIGINT kill the
 * process, which is as safe as a crash. They are unblocked on a separate thread: threads inherit
 * their signal mask, and those that this work starts must keep the signals blocked. */
static bool open_store(Daemon *daemon, Preparation preparation, Error *error) {
    sem_t opened;
    sem_init(&opened, false, 0);
    pthread_t doorman;
    bool admits = pthread_create(&doorman, NULL, admit_stops, &opened) == 0;
    daemon->api = api_open(&daemon->config, false, error);
    bool is_open = daemon->api && choose_role(daemon, error);
    if (is_open)
        preparation.run(daemon->api, preparation.context);
    sem_post(&opened);
    if (admits)
        pthread_join(doorman, NULL);
    sem_destroy(&opened);
    return is_open;
}

static bool start(Daemon *daemon, Preparation preparation, Error *error) {
    daemon->server = server_create(&daemon->config, error);
    if (!daemon->server || !open_store(daemon, preparation, error))
        return false;
    daemon->scheduler = scheduler_start(daemon->api, &daemon->config.schedule);
    if (!daemon->scheduler)
        return error_set(error, ERROR_SYSTEM, "cannot start the scheduler's threads");
    return server_start(daemon->server, daemon->api, error);
}

static void set_serving(const Daemon *daemon, bool is_serving) {
    if (daemon->api->cluster)
        cluster_set_serving(daemon->api->cluster, is_serving);
}

static void serve(Daemon *daemon) {
    set_serving(daemon, true);
    log_event(LOG_INFO, "trodden " PACKAGE_VERSION " serves %s", daemon->config.data);
    printf("listening on %s\n", server_url(daemon->server));
    fflush(stdout);
    sd_notify(false, "READY=1");
    for (int received = 0; sigwait(&daemon->signals, &received) == 0 && received == SIGHUP;)
        reload(daemon);
    sd_notify(false, "STOPPING=1");
    log_event(LOG_INFO, "stopping");
    set_serving(daemon, false);
}

bool daemon_run(const ConfigSource *source, Preparation preparation, Error *error) {
    Daemon daemon = {.source = source};
    if (!config_load(source, &daemon.config, error))
        return false;
    log_set_level(daemon.config.log_level);
    sigemptyset(&daemon.signals);
    sigaddset(&daemon.signals, SIGTERM);
    sigaddset(&daemon.signals, SIGINT);
    sigaddset(&daemon.signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &daemon.signals, NULL); /* in all threads: only sigwait takes them */
    bool started = start(&daemon, preparation, error);
    if (started)
        serve(&daemon);
    server_destroy(daemon.server);
    if (daemon.api)
        engine_stop(daemon.api->engine);
    scheduler_stop(daemon.scheduler);
    api_close(daemon.api);
    return started;
}
