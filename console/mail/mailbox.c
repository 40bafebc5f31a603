#include "console/mail/mailbox.h"

#include "base/decode.h"

#include <string.h>

#define ALPHANUMERIC G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS

/* RFC 5321, sections 4.1.2 and 4.5.3.1. */
#define LOCAL_CHARACTERS ALPHANUMERIC "!#$%&'*+-/=?^_`{|}~."
#define LOCAL_LENGTH_MAX 64
#define DOMAIN_LENGTH_MAX 253

static bool is_dotted(const char *text, const char *characters, size_t limit)
{
    size_t length = strspn(text, characters);
    return length > 0 && length <= limit && text[length] == '\0' && text[0] != '.' &&
           text[length - 1] != '.' && strstr(text, "..") == NULL;
}

static char *domain_to_ascii(const char *text)
{
    g_autofree char *domain = g_utf8_validate(text, -1, NULL) ? g_hostname_to_ascii(text) : NULL;
    bool valid = domain != NULL && is_dotted(domain, ALPHANUMERIC "-_.", DOMAIN_LENGTH_MAX);
    return valid ? g_steal_pointer(&domain) : NULL;
}

char *mailbox_parse_domain(const char *text, GError **error)
{
    char *domain = domain_to_ascii(text + (*text == '@'));
    if (domain == NULL) {
        error_set(error, EINVAL, "'%s' is not a domain; write one such as example.org", text);
    }
    return domain;
}

/* The bracket that opens the address, or NULL if the text is a bare one. */
static const char *find_bracket(const char *text)
{
    return g_str_has_suffix(text, ">") ? strrchr(text, '<') : NULL;
}

char *mailbox_parse(const char *text, GError **error)
{
    const char *bracket = find_bracket(text);
    g_autofree char *bare =
        decode_trim(bracket != NULL ? g_strndup(bracket + 1, strlen(bracket) - 2) : g_strdup(text));
    const char *local = g_str_has_prefix(bare, "mailto:") ? strchr(bare, ':') + 1 : bare;
    char *at = strchr(bare, '@');
    g_autofree char *domain = at != NULL ? domain_to_ascii(at + 1) : NULL;
    if (domain != NULL) {
        *at = '\0';
    }
    /* An '@' in the name is most likely that of a second address, which would go unused. */
    bool is_list = bracket != NULL && strchr(text, '@') < bracket;
    if (domain == NULL || is_list || !is_dotted(local, LOCAL_CHARACTERS, LOCAL_LENGTH_MAX)) {
        error_set(error, EINVAL,
                  "'%s' is not a mail address; write one such as user@example.org, in ASCII "
                  "before the '@'",
                  text);
        return NULL;
    }
    return g_strconcat(local, "@", domain, NULL);
}

char *mailbox_name(const char *text)
{
    const char *bracket = find_bracket(text);
    g_autofree char *name =
        bracket != NULL ? decode_unquote(g_strndup(text, bracket - text)) : NULL;
    return name != NULL && *name != '\0' ? g_steal_pointer(&name) : NULL;
}
