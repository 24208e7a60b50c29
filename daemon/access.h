/* Who may ask what: bearer tokens, and the checks that keep web pages away from a local daemon. */
#pragma once

#include "daemon/api.h"

enum { LONGEST_TOKEN = 512 };

typedef struct {
    char bytes[LONGEST_TOKEN];
    size_t length; /* 0 for none */
} Token;

typedef struct {
    Token full;
    Token reading;
} Tokens;

bool access_read_tokens(const Config *config, Tokens *tokens, Error *error);

static inline bool access_has_tokens(const Tokens *tokens) {
    return tokens->full.length || tokens->reading.length;
}

/* A request's headers; each may be NULL. */
typedef struct {
    const char *host;
    const char *origin;
    const char *fetch_site;
    const char *authorization;
} Credentials;

/* Fails the task unless the request may use a route that needs `access`. */
void access_check(Task *task, const Tokens *tokens, const Credentials *credentials, Access access);
