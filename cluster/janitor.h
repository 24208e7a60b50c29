/* The janitor: deletes from the database what no node needs any more. One member does it. */
#pragma once

#include "cluster/roster.h"

/* Trims each collection below its slowest live member, and deletes dropped collections, abandoned
 * uploads, old requests and members that have long been gone. */
void janitor_clean(Session *session, const Roster *roster, Micros timeout);
