/* Indentation, which is merged apart from content: one side may change it, and the other edit. */
#ifndef BANYAN_RESOLVERS_BUILTIN_JSON_STYLE_H
#define BANYAN_RESOLVERS_BUILTIN_JSON_STYLE_H

#include "resolvers/builtin/mergers.h"

/* Copies valid or empty `texts` into `styled`, all indented alike. Free each with g_free. */
void json_unify_styles(char *const texts[VERSION_COUNT], char *styled[VERSION_COUNT]);

#endif
