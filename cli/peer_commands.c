/* Commands about other sites and the links to them. */
#include "base/decode.h"
#include "base/environment.h"
#include "base/quantity.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/status.h"

#include <stdio.h>

#define TOKEN_LENGTH_MAX 8192

bool command_invite(const struct invocation *invocation, GError **error)
{
    const char *expires = invocation_option(invocation, OPTION_EXPIRES);
    int64_t lifetime = 0;
    if (expires != NULL && (!quantity_duration(expires, &lifetime) || lifetime < SECOND ||
                            lifetime > INVITATION_LIFETIME_MAX)) {
        return error_set(error, ERROR_USAGE,
                         "an invitation cannot last '%s'; write a time from 1s to 365d", expires);
    }
    json_t *parameters = api_with(NULL, "volume", invocation_word(invocation, 0));
    if (expires != NULL) {
        json_object_set_new(parameters, "lifetime", json_integer(lifetime / SECOND));
    }
    if (invocation_option(invocation, OPTION_READ_ONLY) != NULL) {
        json_object_set_new(parameters, "read_only", json_true());
    }
    json_t *reply = api_post(invocation, "invite", parameters, error);
    return reply != NULL && api_confirm(invocation, reply, "%s", wire_text(reply, "token"));
}

static char *describe_exchange(const void *context)
{
    const struct invocation *invocation = context;
    struct api_request request = {.route = "peers", .patience = 2};
    json_auto_t *peers = api_call(invocation->directory, &request, NULL);
    int64_t backlog = 0;
    int64_t bytes = 0;
    size_t index = 0;
    json_t *peer = NULL;
    json_array_foreach (peers, index, peer) {
        if (wire_flag(peer, "connected")) {
            backlog += wire_number(peer, "backlog");
            bytes += wire_number(peer, "receiving_bytes");
        }
    }
    g_autofree char *changes = spell_count(backlog, "change");
    g_autofree char *size = spell_size(bytes);
    return peers != NULL ? g_strdup_printf("backlog of %s, receiving %s", changes, size) : NULL;
}

static json_t *exchange(const struct invocation *invocation, const char *activity,
                        const char *route, json_t *parameters, GError **error)
{
    struct progress *progress = progress_start(activity, describe_exchange, invocation);
    json_t *reply = api_post(invocation, route, parameters, error);
    progress_stop(progress);
    return reply;
}

static char *read_token(const char *word)
{
    if (strcmp(word, "-") != 0) {
        return decode_unquote(g_strdup(word));
    }
    char line[TOKEN_LENGTH_MAX];
    return decode_unquote(g_strdup(fgets(line, sizeof line, stdin) != NULL ? line : ""));
}

static void present_joined(json_t *reply)
{
    const char *volume = wire_text(reply, "volume");
    output_line("Joined the volume %s. `banyan mount %s` shows how to mount it.", volume, volume);
}

bool command_join(const struct invocation *invocation, GError **error)
{
    const char *store = invocation_option(invocation, OPTION_STORE);
    if (store != NULL && strcmp(store, "all") != 0 && strcmp(store, "none") != 0) {
        return error_set(error, ERROR_USAGE, "--store cannot be '%s'; choose all or none", store);
    }
    g_autofree char *token = read_token(invocation_word(invocation, 0));
    json_t *parameters = api_with(api_with(NULL, "token", token), "store", store);
    return api_present(invocation, exchange(invocation, "Joining", "join", parameters, error),
                       present_joined);
}

static void present_synced(json_t *reply)
{
    g_autofree char *synced = spell_list(json_object_get(reply, "synced"));
    g_autofree char *unreachable = spell_list(json_object_get(reply, "unreachable"));
    if (*synced != '\0') {
        output_line("In step with %s.", synced);
    }
    if (*unreachable != '\0') {
        output_line("Not reached: %s. `banyan status` says why.", unreachable);
    }
    if (*synced == '\0' && *unreachable == '\0') {
        output_line("All changes are saved. There is no peer to exchange them with.");
    }
}

bool command_sync(const struct invocation *invocation, GError **error)
{
    json_t *parameters = api_with(NULL, "volume", invocation_word(invocation, 0));
    return api_present(invocation, exchange(invocation, "Syncing", "sync", parameters, error),
                       present_synced);
}

bool command_peer_list(const struct invocation *invocation, GError **error)
{
    return api_present(invocation, api_get(invocation, "peers", NULL, error), status_present_peers);
}

static bool add_limit(json_t *parameters, const char *name, const char *text, GError **error)
{
    if (text == NULL) {
        return true;
    }
    g_autofree char *size = g_strndup(text, strlen(text) - (g_str_has_suffix(text, "/s") ? 2 : 0));
    int64_t rate = 0;
    if (g_ascii_strcasecmp(size, "none") != 0 && (!quantity_size(size, &rate) || rate == 0)) {
        return error_set(error, ERROR_USAGE,
                         "a limit cannot be '%s'; write bytes a second, as in 200K, or none", text);
    }
    return json_object_set_new(parameters, name, json_integer(rate)) == 0;
}

bool command_peer_set(const struct invocation *invocation, GError **error)
{
    const char *site = invocation_word(invocation, 0);
    json_auto_t *terms = api_with(NULL, "schedule", invocation_option(invocation, OPTION_SCHEDULE));
    if (!add_limit(terms, "send_limit", invocation_option(invocation, OPTION_SEND_LIMIT), error) ||
        !add_limit(terms, "receive_limit", invocation_option(invocation, OPTION_RECEIVE_LIMIT),
                   error)) {
        return false;
    }
    if (json_object_size(terms) == 0) {
        return error_set(error, ERROR_USAGE,
                         "nothing to set; give --send-limit, --receive-limit or --schedule");
    }
    json_t *parameters = api_with(json_incref(terms), "site", site);
    return api_confirm(invocation, api_post(invocation, "peers/set", parameters, error),
                       "Changed the link to %s. `banyan peer list` shows its terms.", site);
}

static json_t *post_peer(const struct invocation *invocation, const char *route, GError **error)
{
    return api_post(invocation, route, api_with(NULL, "site", invocation_word(invocation, 0)),
                    error);
}

bool command_peer_pause(const struct invocation *invocation, GError **error)
{
    const char *site = invocation_word(invocation, 0);
    return api_confirm(invocation, post_peer(invocation, "peers/pause", error),
                       "Paused the link to %s, until `banyan peer resume %s`.", site, site);
}

bool command_peer_resume(const struct invocation *invocation, GError **error)
{
    return api_confirm(invocation, post_peer(invocation, "peers/resume", error),
                       "Resumed the link to %s.", invocation_word(invocation, 0));
}

bool command_peer_forget(const struct invocation *invocation, GError **error)
{
    return api_confirm(invocation, post_peer(invocation, "peers/forget", error),
                       "Forgot %s. It needs a new invitation to come back.",
                       invocation_word(invocation, 0));
}

bool command_offline(const struct invocation *invocation, GError **error)
{
    return api_confirm(invocation, api_post(invocation, "offline", NULL, error),
                       "Offline until `banyan online`. Every volume stays writable.");
}

bool command_online(const struct invocation *invocation, GError **error)
{
    return api_confirm(invocation, api_post(invocation, "online", NULL, error), "Online.");
}
