#include "daemon/http/server.h"

#include "daemon/http/loop.h"

#include <errno.h>
#include <event2/thread.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

/* Workers also wait, for slow clients and for the disk, so there are many more than cores. */
enum { LEAST_WORKERS = 32, WAITING_READS = 128, WAITING_WRITES = 1024 };

struct Server {
    Service service;
    int listener;
    pthread_t acceptor;
    bool accepting;
    char url[NI_MAXHOST + 32];
    size_t loop_count;
    Loop loops[];
};

const char *server_url(const Server *server) {
    return server->url;
}

Text server_token(const Server *server) {
    return (Text){server->service.tokens.full.bytes, server->service.tokens.full.length};
}

static bool is_loopback(const struct addrinfo *address) {
    if (address->ai_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(
            &((const struct sockaddr_in6 *)(const void *)address->ai_addr)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)(const void *)address->ai_addr)->sin_addr.s_addr) >>
               IN_CLASSA_NSHIFT ==
           IN_LOOPBACKNET;
}

static void free_addresses(void *addresses) {
    freeaddrinfo(addresses);
}

/* IPv4 goes first, because that is what clients of `localhost` try. */
static const struct addrinfo *resolve(Task *task, const char *address) {
    const char *colon = strrchr(address, ':');
    if (!colon || colon == address || !colon[1] || strlen(colon) > 6 ||
        colon[1 + strspn(colon + 1, "0123456789")] || strtol(colon + 1, NULL, 10) > UINT16_MAX)
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "server.listen must be HOST:PORT, with a port up to 65535, not \"%.100s\"",
                  address);
    size_t bracket = *address == '[' && colon[-1] == ']';
    Text host =
        text_copy(&task->arena, (Text){address + bracket, (size_t)(colon - address) - 2 * bracket});
    struct addrinfo *found = NULL;
    int fault = getaddrinfo(
        host.bytes, colon + 1,
        &(struct addrinfo){.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, &found);
    if (fault)
        task_fail(task, ERROR_BAD_CONFIGURATION, "cannot listen on %.100s: %s", address,
                  gai_strerror(fault));
    task_defer(task, free_addresses, found);
    for (const struct addrinfo *choice = found; choice; choice = choice->ai_next)
        if (choice->ai_family == AF_INET)
            return choice;
    return found;
}

typedef struct {
    Server *server;
    const char *address;
} Binding;

static bool turn_on(int socket, int level, int option) {
    return setsockopt(socket, level, option, &(int){1}, sizeof(int)) == 0;
}

/* Without SO_REUSEPORT, only one process can listen on a port, however two starts interleave.
 * Accepted sockets inherit TCP_NODELAY. */
static bool open_listener(Server *server, struct sockaddr *address, socklen_t size) {
    int listener = server->listener = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    return listener >= 0 && turn_on(listener, SOL_SOCKET, SO_REUSEADDR) &&
           turn_on(listener, IPPROTO_TCP, TCP_NODELAY) && bind(listener, address, size) == 0 &&
           listen(listener, SOMAXCONN) == 0 && getsockname(listener, address, &size) == 0;
}

static void bind_listener(Task *task, void *context) {
    const Binding *binding = context;
    Server *server = binding->server;
    const struct addrinfo *address = resolve(task, binding->address);
    if (!is_loopback(address) && !access_has_tokens(&server->service.tokens))
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "%.100s is not a loopback address, so it needs a token; set server.token_file",
                  binding->address);
    struct sockaddr *bound = arena_copy(&task->arena, address->ai_addr, 1, address->ai_addrlen);
    if (!open_listener(server, bound, address->ai_addrlen))
        task_fail(
            task, ERROR_SYSTEM, "cannot listen on %.100s: %s%s", binding->address, strerror(errno),
            errno == EADDRINUSE ? "; is trodden running already? Choose another port with --listen"
                                : "");
    char host[NI_MAXHOST] = "";
    char port[8] = "";
    getnameinfo(bound, address->ai_addrlen, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(server->url, sizeof server->url,
             address->ai_family == AF_INET6 ? "http://[%s]:%s" : "http://%s:%s", host, port);
}

Server *server_create(const Config *config, Error *error) {
    Server *server = calloc(1, sizeof *server + config->threads * sizeof(Loop));
    if (!server) {
        error_set(error, ERROR_NO_MEMORY, "out of memory");
        return NULL;
    }
    server->loop_count = config->threads;
    server->listener = -1;
    server_set_limits(server, config);
    if (access_read_tokens(config, &server->service.tokens, error) &&
        task_run(bind_listener, &(Binding){server, config->listen}, error))
        return server;
    server_destroy(server);
    return NULL;
}

static void log_libevent(int severity, const char *message) {
    log_event(severity >= EVENT_LOG_WARN ? LOG_WARNING : LOG_DEBUG, "libevent: %s", message);
}

/* Runs until the listener is shut down, which makes accept4 fail with EINVAL. Out of descriptors or
 * memory it pauses, since accept4 would fail again at once. */
static void *accept_clients(void *context) {
    Server *server = context;
    for (size_t turn = 0;;) {
        int client = accept4(server->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (client >= 0)
            loop_add_client(&server->loops[turn++ % server->loop_count], client);
        else if (errno == EINVAL)
            return NULL;
        else if (errno != ECONNABORTED)
            clock_sleep(10 * MILLISECOND);
    }
}

bool server_start(Server *server, Api *api, Error *error) {
    Service *service = &server->service;
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    event_set_log_callback(log_libevent);
    service->api = api;
    service->readers = pool_create(MAX(LEAST_WORKERS, 2 * server->loop_count), WAITING_READS);
    service->writers = pool_create(MAX(LEAST_WORKERS, 2 * server->loop_count), WAITING_WRITES);
    service->for_peers = pool_create(MAX(LEAST_WORKERS, 2 * server->loop_count), WAITING_WRITES);
    bool started =
        service->readers && service->writers && service->for_peers && evthread_use_pthreads() == 0;
    for (size_t i = 0; i < server->loop_count && started; i++)
        started = loop_start(&server->loops[i], service);
    server->accepting =
        started && pthread_create(&server->acceptor, NULL, accept_clients, server) == 0;
    return server->accepting ||
           error_set(error, ERROR_SYSTEM, "cannot start the server's threads: %s", strerror(errno));
}

void server_set_limits(Server *server, const Config *config) {
    atomic_store(&server->service.most_connections, config->connections);
    atomic_store(&server->service.client_time, config->client_time);
    if (server->service.api)
        atomic_store(&server->service.api->body_limit, config->body);
}

void server_destroy(Server *server) {
    if (!server)
        return;
    if (server->accepting) {
        shutdown(server->listener, SHUT_RDWR);
        pthread_join(server->acceptor, NULL);
    }
    if (server->listener >= 0)
        close(server->listener);
    atomic_store(&server->service.draining_since, clock_steady());
    for (size_t i = 0; i < server->loop_count; i++)
        loop_finish(&server->loops[i]);
    pool_destroy(server->service.readers);
    pool_destroy(server->service.writers);
    pool_destroy(server->service.for_peers);
    free(server);
}
