#include "tests/browser/page.h"

#define PATIENCE (60 * G_TIME_SPAN_SECOND)
#define ELEMENT_KEY "element-6066-11e4-a52e-4f735466cecf"

/* A field's label is the first part of the <label> around it. */
static const char find_control[] =
    "const [within, label] = arguments;"
    "const scope = document.querySelector('dialog[open]') ?? document.querySelector(within);"
    "const labelOf = (control) => control.getAttribute('aria-label') ??"
    "    (control.closest('label')?.querySelector('span').firstChild ?? control).textContent;"
    "const found = [...scope?.querySelectorAll('a[href], button, input, select, textarea') ?? []]"
    "    .find((each) => labelOf(each) === label && !each.matches(':disabled, [aria-busy]'));"
    "found?.scrollIntoView({block: 'center'});"
    "return found ?? null;";

static json_t *script_call(const char *script, const char *first, const char *second)
{
    return json_pack("{s:s, s:[s?, s?]}", "script", script, "args", first, second);
}

json_t *page_run(const char *script, const char *argument)
{
    return driver_post("execute/sync", script_call(script, argument, NULL));
}

static void pause_or_fail(int64_t start, const char *what)
{
    if (g_get_monotonic_time() - start > PATIENCE) {
        test_fail("waited in vain for %s. The page says:\n%s\nIts log says:\n%s", what,
                  json_string_value(page_run("return document.body.innerText", NULL)), page_log());
    }
    g_usleep(100 * G_TIME_SPAN_MILLISECOND);
}

void page_wait(const char *script, const char *argument)
{
    int64_t start = g_get_monotonic_time();
    while (!json_is_true(driver_try("execute/sync", script_call(script, argument, NULL)))) {
        pause_or_fail(start, scratch_printf("`%s` with '%s'", script, argument ? argument : ""));
    }
}

void page_open(const char *url)
{
    driver_post("url", json_pack("{s:s}", "url", url));
}

/* By way of an address without a view, so that the view starts afresh. */
void page_go(const char *address)
{
    page_run("document.querySelector('dialog')?.close(); location.hash = '/nowhere';", NULL);
    page_shows("There is no such page");
    page_run("location.hash = arguments[0]", address);
    page_wait("return document.querySelector('main:not([aria-busy]) h1') !== null", address);
}

void page_shows(const char *text)
{
    page_wait("return document.body.innerText.includes(arguments[0])", text);
}

void page_lacks(const char *text)
{
    page_wait("return !document.body.innerText.includes(arguments[0])", text);
}

void page_has(const char *selector, int count)
{
    page_wait(scratch_printf("return document.querySelectorAll(arguments[0]).length === %d", count),
              selector);
}

static bool try_on(json_t *element, const char *action, const char *keys)
{
    const char *id = json_string_value(json_object_get(element, ELEMENT_KEY));
    return id != NULL && driver_try(scratch_printf("element/%s/%s", id, action),
                                    json_pack("{s:s}", "text", keys)) != NULL;
}

/* A live update may replace a control between finding and using it. */
static void use_control(const char *within, const char *label, const char *action, const char *keys)
{
    int64_t start = g_get_monotonic_time();
    while (!try_on(driver_try("execute/sync", script_call(find_control, within, label)), action,
                   keys)) {
        pause_or_fail(start, scratch_printf("the control '%s' in %s", label, within));
    }
}

void page_click_in(const char *within, const char *label)
{
    use_control(within, label, "click", "");
}

void page_click(const char *label)
{
    page_click_in("main", label);
}

void page_type(const char *label, const char *keys)
{
    use_control("main", label, "value", keys);
}

void page_fill(const char *label, const char *text)
{
    page_type(label, scratch_printf("%s%s", KEY_SELECT_ALL, text));
}

void page_press(const char *keys)
{
    assert_true(try_on(page_run("return document.activeElement", NULL), "value", keys));
}

void page_emulate(int width, const char *scheme)
{
    driver_devtools("Emulation.setDeviceMetricsOverride",
                    json_pack("{s:i, s:i, s:i, s:b}", "width", width, "height", 900,
                              "deviceScaleFactor", 1, "mobile", false));
    driver_devtools(
        "Emulation.setEmulatedMedia",
        json_pack("{s:[{s:s, s:s}]}", "features", "name", "prefers-color-scheme", "value", scheme));
}

static void save_screenshot(const char *directory, const char *name, const char *form)
{
    json_t *reply = driver_devtools("Page.captureScreenshot", json_object());
    gsize length = 0;
    g_autofree guchar *bytes = g_base64_decode(json_text_at(reply, "data"), &length);
    scratch_write(directory, scratch_printf("%s-%s.png", name, form), bytes, (gssize)length);
}

void page_capture(const char *name)
{
    const char *directory = g_getenv("BANYAN_SCREENSHOTS");
    if (directory != NULL) {
        page_emulate(360, "dark");
        save_screenshot(directory, name, "narrow");
        page_emulate(1280, "light");
        save_screenshot(directory, name, "wide");
    }
}

const char *page_log(void)
{
    const char *lines = "";
    size_t index = 0;
    json_t *entry = NULL;
    json_t *entries = driver_post("se/log", json_pack("{s:s}", "type", "browser"));
    json_array_foreach (entries, index, entry) {
        lines = scratch_printf("%s%s\n", lines, json_text_at(entry, "message"));
    }
    return lines;
}
