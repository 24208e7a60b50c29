/* HTML's named entities, such as `&eacute;`, which exports often use without declaring them. */
#pragma once

#include "base/text.h"

enum { HTML_ENTITY_LONGEST = 2 };

/* Gives the characters that the name stands for, and returns how many: 0 for an unknown name. */
size_t html_entity_find(Text name, int32_t characters[HTML_ENTITY_LONGEST]);
