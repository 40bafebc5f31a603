/* What an administrator writes: banyan.conf, --set, export lists, mail addresses and times. */
#include "base/environment.h"
#include "base/quantity.h"
#include "base/text.h"
#include "cli/settings.h"
#include "console/mail/addresses.h"
#include "console/mail/mailbox.h"
#include "nfsd/exports.h"
#include "replica/sync/schedule.h"
#include "tests/fuzz/target.h"

enum choice {
    CONFIG_FILE,
    OVERRIDE,
    EXPORT_LIST,
    ADDRESS_MAP,
    MOMENT,
    NAME,
    SCHEDULE,
    CHOICES,
};

static void assert_is_sound(const struct config *config)
{
    g_autoptr(config_t) copy = settings_new();
    for (size_t index = 0; index < config->count; index++) {
        const struct setting *setting = &config->settings[index];
        const struct config_value *value = &config->values[index];
        if (setting->kind != SETTING_TEXT && value->number != CONFIG_AUTO) {
            assert_in_range(value->number, setting->minimum,
                            setting->maximum != 0 ? setting->maximum : INT64_MAX);
            assert_true(config_set(copy, setting->key, value->text, NULL));
        }
    }
}

static struct config *load(const char *directory, const void *bytes, size_t length)
{
    g_autoptr(GError) error = NULL;
    scratch_write(directory, SETTINGS_FILE, bytes, (gssize)length);
    struct config *config = settings_load(directory, (char *[]){NULL}, &error);
    assert_true((config == NULL) == (error != NULL));
    return scratch_keep(config, (GDestroyNotify)config_free);
}

/* As Notepad would save it. */
static struct config *load_resaved(const char *directory, const char *text)
{
    g_autoptr(GString) marked = g_string_append(g_string_new("\ufeff"), text);
    g_string_replace(marked, "\n", "\r\n", 0);
    gsize length = 0;
    g_autofree char *wide = g_convert(marked->str, -1, "UTF-16LE", "UTF-8", NULL, &length, NULL);
    return load(directory, wide, length);
}

static void read_config(const uint8_t *bytes, size_t length)
{
    const char *directory = scratch_directory();
    const struct config *config = load(directory, bytes, length);
    if (config != NULL) {
        assert_is_sound(config);
    }
    if (g_utf8_validate_len((const char *)bytes, length, NULL)) {
        const struct config *resaved = load_resaved(directory, input_text(bytes, length));
        assert_true((config == NULL) == (resaved == NULL));
        for (size_t index = 0; config != NULL && resaved != NULL && index < config->count;
             index++) {
            assert_string_equal(config->values[index].text, resaved->values[index].text);
        }
    }
}

static void read_override(const uint8_t *bytes, size_t length)
{
    g_autoptr(config_t) config = settings_new();
    g_autoptr(GError) error = NULL;
    bool is_taken = settings_override(config, (char *[]){input_text(bytes, length), NULL}, &error);
    assert_true(is_taken == (error == NULL));
    assert_is_sound(config);
}

static void read_exports(const uint8_t *bytes, size_t length)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GArray) rules = export_rules_parse(input_text(bytes, length), &error);
    assert_true((rules == NULL) == (error != NULL));
    for (guint index = 0; rules != NULL && index < rules->len; index++) {
        const struct export_rule *rule = &g_array_index(rules, struct export_rule, index);
        g_autofree char *text = export_rule_format(rule);
        g_autoptr(GArray) again = export_rules_parse(text, NULL);
        assert_int_equal(again->len, 1);
        assert_int_equal(g_array_index(again, struct export_rule, 0).prefix, rule->prefix);
        assert_true(export_rules_match(rules, &rule->network) != NULL ||
                    IN6_IS_ADDR_V4MAPPED(&rule->network));
    }
}

/* An address goes into SMTP commands and headers as it is. */
static void read_addresses(const uint8_t *bytes, size_t length)
{
    const char *directory = scratch_directory();
    scratch_write(directory, ADDRESSES_FILE, bytes, (gssize)length);
    json_auto_t *problems = json_array();
    json_auto_t *map = addresses_read(directory, problems);
    const char *user = NULL;
    const json_t *address = NULL;
    json_object_foreach (map, user, address) {
        for (const char *next = json_string_value(address); *next != '\0'; next++) {
            assert_true(g_ascii_isgraph(*next) && strchr("<>,", *next) == NULL);
        }
    }
    g_free(mailbox_name(input_text(bytes, length)));
}

static void read_moment(const uint8_t *bytes, size_t length)
{
    int64_t time = 0;
    int64_t again = 0;
    if (quantity_moment(input_text(bytes, length), 20000 * DAY, &time)) {
        g_autofree char *text = text_from_time(time);
        assert_true(quantity_time(text, &again));
        assert_in_range(time - again + 2000, 0, 4000);
    }
}

static void read_name(const uint8_t *bytes, size_t length)
{
    const char *name = input_text(bytes, length);
    g_autofree char *text = text_escape(name);
    g_autofree char *again = text_unescape(text);
    assert_true(g_utf8_validate(text, -1, NULL));
    assert_string_equal(again, name);
    g_free(text_unescape(name));
}

static void read_schedule(const uint8_t *bytes, size_t length)
{
    g_autoptr(GError) error = NULL;
    g_autofree struct schedule *schedule = schedule_parse(input_text(bytes, length), &error);
    assert_true((schedule == NULL) == (error != NULL));
    if (schedule != NULL) {
        assert_in_range(schedule_wait(schedule, 20000 * DAY + (int64_t)length * HOUR), 0, 7 * DAY);
    }
}

static void run(const uint8_t *bytes, size_t length)
{
    static void (*const readers[CHOICES])(const uint8_t *, size_t) = {
        read_config, read_override, read_exports,  read_addresses,
        read_moment, read_name,     read_schedule,
    };
    readers[bytes[0] % CHOICES](bytes + 1, length - 1);
}

static void sow(GPtrArray *seeds)
{
    static const struct {
        enum choice choice;
        const char *text;
    } rows[] = {
        {CONFIG_FILE,
         "\ufeff[ Store ]\r\n  Durability = \u201cRelaxed\u201d ; why\rlog.level=debug"},
        {OVERRIDE, "site.uid_map=501:1000, 502:1001"},
        {OVERRIDE, "peer.advertise=[2001:db8::1]:7439, host.example:1"},
        {OVERRIDE, "console.url=https://host.example:8443/banyan"},
        {OVERRIDE, "mail.server=[::1]:587"},
        {OVERRIDE, "mail.from=\"A B\" <a+b@b\u00fccher.example>"},
        {OVERRIDE, "resolvers.trusted_dirs=/a:/b"},
        {OVERRIDE, "history.max_size=1.5 GiB"},
        {EXPORT_LIST, "loopback 192.0.2.0/24(ro,all_squash,anonuid=5,anongid=6),*(rw)"},
        {EXPORT_LIST, "[2001:db8::]/32(no_root_squash, root_squash, small_fileids)"},
        {ADDRESS_MAP, "user;mail\n1000 = A <a@example.org> # why\nroot: r@example.org\n"},
        {MOMENT, "2030-01-31T09:00:00.25+01:00"},
        {MOMENT, "2030-01-31"},
        {MOMENT, "1.5 weeks ago"},
        {MOMENT, "@1900000000"},
        {SCHEDULE, "Mon-Fri 22:00-06:00, sat - Sunday, 9-17"},
        {NAME, "a\\x80\xff\n\xe2\x80\xae\xe2\x80\xac\xc2\x85\\"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(rows); index++) {
        seed_add_text(seeds, rows[index].choice, rows[index].text);
    }
    g_autoptr(config_t) config = settings_new();
    for (const struct setting *each = config->settings; each < config->settings + config->count;
         each++) {
        g_auto(GStrv) parts = g_strsplit(each->key, ".", 2);
        seed_add_text(seeds, OVERRIDE, scratch_printf("%s=%s", each->key, each->fallback));
        seed_add_text(seeds, CONFIG_FILE,
                      scratch_printf("[%s]\n%s = %s\n", parts[0], parts[1], each->fallback));
    }
}

const struct target target_config = {"config", .sow = sow, .run = run};
