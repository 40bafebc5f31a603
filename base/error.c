#include "base/error.h"

bool error_set(GError **error, int code, const char *format, ...)
{
    if (error == NULL || *error != NULL) {
        return false;
    }
    va_list arguments;
    va_start(arguments, format);
    *error = g_error_new_valist(g_quark_from_static_string("banyan"), code, format, arguments);
    va_end(arguments);
    return false;
}
