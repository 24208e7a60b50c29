#include "daemon/daemon.h"

#include "daemon/http/server.h"
#include "daemon/scheduler.h"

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

/* The store and its threads start with the signals blocked, so that only this thread takes them.
 * Until the daemon serves, they end it as they would any program: that is as safe as a crash. */
static bool start(Daemon *daemon, Preparation preparation, Error *error) {
    daemon->server = server_create(&daemon->config, error);
    if (!daemon->server)
        return false;
    pthread_sigmask(SIG_BLOCK, &daemon->signals, NULL);
    daemon->api = api_open(&daemon->config, false, error);
    if (!daemon->api)
        return false;
    sigset_t stops = daemon->signals;
    sigdelset(&stops, SIGHUP);
    pthread_sigmask(SIG_UNBLOCK, &stops, NULL);
    preparation.run(daemon->api, preparation.context);
    pthread_sigmask(SIG_BLOCK, &stops, NULL);
    daemon->scheduler = scheduler_start(daemon->api, &daemon->config.schedule);
    if (!daemon->scheduler)
        return error_set(error, ERROR_SYSTEM, "cannot start the scheduler's threads");
    return server_start(daemon->server, daemon->api, error);
}

static void serve(Daemon *daemon) {
    log_event(LOG_INFO, "trodden " PACKAGE_VERSION " serves %s", daemon->config.data);
    printf("listening on %s\n", server_url(daemon->server));
    fflush(stdout);
    sd_notify(false, "READY=1");
    for (int received = 0; sigwait(&daemon->signals, &received) == 0 && received == SIGHUP;)
        reload(daemon);
    sd_notify(false, "STOPPING=1");
    log_event(LOG_INFO, "stopping");
}

bool daemon_run(const ConfigSource *source, Preparation preparation, Error *error) {
    Daemon daemon = {.source = source};
    if (!config_load(source, &daemon.config, error))
        return false;
    log_set_level(daemon.config.log_level);
    signal(SIGPIPE, SIG_IGN);
    sigemptyset(&daemon.signals);
    sigaddset(&daemon.signals, SIGTERM);
    sigaddset(&daemon.signals, SIGINT);
    sigaddset(&daemon.signals, SIGHUP);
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
