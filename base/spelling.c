#include "base/spelling.h"

#include <glib.h>
#include <stdbool.h>
#include <string.h>

/* Levenshtein's distance, kept in one row. */
static size_t edit_distance(const char *left, const char *right)
{
    size_t length = strlen(right);
    size_t *row = g_new0(size_t, length + 1);
    for (size_t column = 0; column <= length; column++) {
        row[column] = column;
    }
    for (; *left != '\0'; left++) {
        size_t diagonal = row[0]++;
        for (size_t column = 1; column <= length; column++) {
            size_t replaced = diagonal + (g_ascii_tolower(*left) != right[column - 1]);
            diagonal = row[column];
            row[column] = MIN(replaced, MIN(row[column], row[column - 1]) + 1);
        }
    }
    size_t distance = row[length];
    g_free(row);
    return distance;
}

void spelling_offer(struct spelling *spelling, const char *known)
{
    /* A key without its section, or half a command, is as near as one wrong letter. */
    bool is_part = strlen(spelling->typed) > 2 && strstr(known, spelling->typed) != NULL;
    size_t distance = is_part ? 1 : edit_distance(spelling->typed, known);
    if (spelling->nearest == NULL || distance < spelling->distance) {
        spelling->nearest = known;
        spelling->distance = distance;
    }
}

int spelling_find(const char *const *words, const char *word)
{
    for (int index = 0; words[index] != NULL; index++) {
        if (g_ascii_strcasecmp(words[index], word) == 0) {
            return index;
        }
    }
    return -1;
}
