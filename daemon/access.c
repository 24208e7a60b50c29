#include "daemon/access.h"

#include "base/files.h"

#include <arpa/inet.h>
#include <strings.h>

typedef struct {
    const char *path;
    Token *token;
} TokenFile;

static void read_token(Task *task, void *context) {
    const TokenFile *file = context;
    *file->token = (Token){0};
    if (!*file->path)
        return;
    Text token = text_trim(files_read(&task->arena, file->path));
    bool printable = token.length && token.length <= LONGEST_TOKEN;
    for (size_t i = 0; i < token.length; i++)
        printable = printable && token.bytes[i] > ' ' && token.bytes[i] <= '~';
    if (!printable)
        task_fail(
            task, ERROR_BAD_CONFIGURATION,
            "%s must hold one token of 1 to %d ASCII characters without spaces, and not be empty",
            file->path, LONGEST_TOKEN);
    memcpy(file->token->bytes, token.bytes, token.length);
    file->token->length = token.length;
}

bool access_read_tokens(const Config *config, Tokens *tokens, Error *error) {
    return task_run(read_token, &(TokenFile){config->token_file, &tokens->full}, error) &&
           task_run(read_token, &(TokenFile){config->read_token_file, &tokens->reading}, error);
}

/* Takes the same time wherever the two differ, and however long the token is. */
static bool is_token(const Token *token, Text given) {
    volatile size_t difference = token->length ^ given.length;
    for (size_t i = 0; i < LONGEST_TOKEN; i++)
        difference |= (unsigned char)(token->bytes[i] ^ (i < given.length ? given.bytes[i] : 0));
    return !difference && token->length;
}

/* By DNS rebinding, a web page can point its own domain at 127.0.0.1. Its requests then carry
 * that domain as their Host, which this refuses. */
static bool is_loopback_host(const char *host) {
    char name[64] = "";
    bool bracketed = *host == '[';
    size_t length = bracketed ? strcspn(host + 1, "]") : strcspn(host, ":");
    const char *port = host + length + (bracketed ? 1 + (host[length + 1] == ']') : 0);
    if (length >= sizeof name ||
        (*port && (*port != ':' || port[1 + strspn(port + 1, "0123456789")])))
        return false;
    memcpy(name, host + bracketed, length);
    struct in_addr four;
    struct in6_addr six;
    if (bracketed)
        return inet_pton(AF_INET6, name, &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six);
    return strcasecmp(name, "localhost") == 0 ||
           (inet_pton(AF_INET, name, &four) == 1 &&
            ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}

static bool is_own_origin(const Credentials *credentials) {
    const char *authority = strstr(credentials->origin, "://");
    return authority && credentials->host &&
           strncmp(credentials->origin, "http", strlen("http")) == 0 &&
           strcasecmp(authority + strlen("://"), credentials->host) == 0;
}

void access_check(Task *task, const Tokens *tokens, const Credentials *credentials, Access access) {
    bool foreign_fetch = access != ACCESS_OPEN && credentials->fetch_site &&
                         strstr(credentials->fetch_site, "-site");
    if (foreign_fetch || (credentials->origin && !is_own_origin(credentials)))
        task_fail(task, ERROR_FORBIDDEN, "a page from another origin may not use this daemon");
    if (!access_has_tokens(tokens) && credentials->host && !is_loopback_host(credentials->host))
        task_fail(task, ERROR_FORBIDDEN,
                  "without a token, the Host header must be localhost or a loopback address; set "
                  "server.token_file to serve other names");
    if (!access_has_tokens(tokens) || access == ACCESS_OPEN)
        return;
    const char *header = credentials->authorization;
    Text given = header && strncasecmp(header, "Bearer ", strlen("Bearer ")) == 0
                     ? text_trim(text_of(header + strlen("Bearer ")))
                     : TEXT("");
    bool full = is_token(&tokens->full, given);
    bool reading = is_token(&tokens->reading, given);
    if (!full && !reading)
        task_fail(task, ERROR_UNAUTHORIZED,
                  "%s; send \"Authorization: Bearer TOKEN\", or set TRODDEN_TOKEN",
                  given.length ? "the token is wrong" : "this daemon needs a token");
    if (!full && access == ACCESS_WRITE)
        task_fail(task, ERROR_FORBIDDEN, "this token may only read");
}
