#include "tests/builtin/examples.h"

#include <stddef.h>

#define FROM "From ann@example.org Mon Jan  1 10:00:00 2024\n"
#define MAIL_WITH(id, fields, body) FROM "Message-ID: <" id ">\n" fields "\n" body "\n\n"
#define MAIL(id) MAIL_WITH(id, "", "Grüße " id)
#define QUOTING_MAIL MAIL_WITH("q", "Content-Length: 69\n", FROM "Message-ID: <1>\n\nquote")

#define CALENDAR(parts) "BEGIN:VCALENDAR\nVERSION:2.0\n" parts "END:VCALENDAR\n"
#define EVENT(uid, lines) "BEGIN:VEVENT\nUID:" uid "\n" lines "END:VEVENT\n"
#define ZONE "BEGIN:VTIMEZONE\nTZID:Europe/Oslo\nEND:VTIMEZONE\n"
#define CARD(lines) "BEGIN:VCARD\nVERSION:3.0\n" lines "END:VCARD\n"

/* clang-format off */
const struct example examples_merged[] = {
    {"text", "a\nb\nc\nd\n", "é\nb\nc\nd\n", "a\nb\nc\n😀\n", "é\nb\nc\n😀\n"},
    {"text", "a\nb\nc\nd\n", "b\nc\nd\n", "b\nc\nd\ne\n", "b\nc\nd\ne\n"},

    {"json", "{\n  \"a\": 1,\n  \"b\": 2\n}\n", "{\n  \"a\": 3,\n  \"b\": 2\n}\n",
     "{\n  \"a\": 1,\n  \"b\": \"é\"\n}\n", "{\n  \"a\": 3,\n  \"b\": \"é\"\n}\n"},
    {"json", "{\"z\": 1}\n", "{\"z\": 1, \"y\": 12345678901234567890123}\n",
     "{\"x\": 1.10e+400, \"z\": 1}\n",
     "{\"x\": 1.10e+400, \"z\": 1, \"y\": 12345678901234567890123}\n"},
    {"json", "{\"a\":1,\"b\":2,\"c\":3}\n", "{\"b\":2,\"c\":3}\n", "{\"a\":1,\"b\":2}\n",
     "{\"b\":2}\n"},
    {"json", "{\"a\":1,\"b\":2}\n", "{\"b\":2}\n", "{\"a\":1}\n", "{}\n"},
    {"json", "{\n\t\"o\": {}\n}\n", "{\n\t\"o\": {\n\t\t\"a\": [1, 2]\n\t}\n}\n",
     "{\n\t\"o\": {\n\t\t\"b\": null\n\t}\n}\n",
     "{\n\t\"o\": {\n\t\t\"a\": [1, 2],\n\t\t\"b\": null\n\t}\n}\n"},
    /* One side reorders, indents anew, or spells a string in another way. */
    {"json", "{\"a\":1,\"b\":2}\n", "{\"b\":2,\"a\":1}\n", "{\"a\":5,\"b\":2}\n",
     "{\"b\":2,\"a\":5}\n"},
    {"json", "{\n  \"a\": 1\n}\n", "{\n    \"a\": 1\n}\n",
     "{\n  \"a\": 1,\n  \"b\": [\n    2\n  ]\n}\n",
     "{\n    \"a\": 1,\n    \"b\": [\n        2\n    ]\n}\n"},
    {"json", "{\"a\":1}\n", "{\n  \"a\": 2\n}\n", "{\"a\":1,\"b\":[2,{}]}\n",
     "{\n  \"a\": 2,\n  \"b\": [\n    2,\n    {}\n  ]\n}\n"},
    {"json", "{\"😀\":\"é\"}\n", "{\"\\ud83d\\ude00\":\"\\u00e9\"}\n", "{\"😀\":\"e\"}\n",
     "{\"😀\":\"e\"}\n"},
    {"json", NULL, "{\"a\": \"},\\\"\"}\n", "{\"b\": 2}\n", "{\"a\": \"},\\\"\", \"b\": 2}\n"},

    {"append", "one\n", "one\na\nls\n", "one\nls\né\n", "one\na\nls\nls\né\n"},
    {"append", NULL, "one\ntwo\na\n", "one\ntwo\nb\n", "one\ntwo\na\nb\n"},
    {"append", "#1700000000\nls\n", "#1700000000\nls\n#1700000001\na\n#1700000009\nfor\ndone\n",
     "#1700000000\nls\n#1700000001\nb\n#1700000005\nc\n",
     "#1700000000\nls\n#1700000001\na\n#1700000001\nb\n#1700000005\nc\n#1700000009\nfor\ndone\n"},
    {"append", NULL, ": 1700000001:0;a \\\n: 1700000008:0;still a\n: 1700000009:0;c\n",
     ": 1700000005:0;b\n: 1700000009:0;c\n",
     ": 1700000001:0;a \\\n: 1700000008:0;still a\n: 1700000005:0;b\n: 1700000009:0;c\n"},
    {"append", NULL, "2024-01-01 10:00:01 a\n  trace\n2024-01-01 10:00:03 c\n",
     "2024-01-01T10:00:02Z b\n",
     "2024-01-01 10:00:01 a\n  trace\n2024-01-01T10:00:02Z b\n2024-01-01 10:00:03 c\n"},

    {"lines", "a\nb\nc\n", "a\nc\nx\né\n", "b\nc\nx\ny\n", "c\nx\né\ny\n"},
    {"lines", "*.o\n\n*.a\n", "*.o\n!keep.o\n\n*.a\n", "*.o\n\n*.a\n\n*.so\n",
     "*.o\n!keep.o\n\n*.a\n\n*.so\n"},

    {"mbox", MAIL("1") MAIL("2"), MAIL("2") MAIL("3") MAIL("5"),
     MAIL("1") MAIL("2") MAIL("4") MAIL("5"), MAIL("2") MAIL("4") MAIL("3") MAIL("5")},
    {"mbox", MAIL_WITH("1", "Status: O\n", "x"), MAIL_WITH("1", "Status: RO\n", "x"),
     MAIL_WITH("1", "Status: O\nX-Status: F\n", "x"),
     MAIL_WITH("1", "Status: OR\nX-Status: F\n", "x")},
    {"mbox", NULL, MAIL_WITH("1", "", "direct"), MAIL_WITH("1", "", "from the list"),
     MAIL_WITH("1", "", "direct") MAIL_WITH("1", "", "from the list")},
    {"mbox", NULL, FROM "Subject: a\n\nx\nFrom here on\nNote: text\n", FROM "Subject: b\n\nx\n",
     FROM "Subject: a\n\nx\nFrom here on\nNote: text\n\n" FROM "Subject: b\n\nx\n"},

    {"ical", CALENDAR(EVENT("1", "SUMMARY:a\n") EVENT("2", "")),
     CALENDAR(EVENT("1", "SUMMARY:é\n") EVENT("2", "") EVENT("3", "")),
     CALENDAR(EVENT("1", "SUMMARY:a\n") EVENT("4", "BEGIN:VALARM\nUID:3\nEND:VALARM\n")),
     CALENDAR(EVENT("1", "SUMMARY:é\n") EVENT("4", "BEGIN:VALARM\nUID:3\nEND:VALARM\n")
              EVENT("3", ""))},
    {"ical", CALENDAR(EVENT("long", "DTSTAMP:1\nSUMMARY:a\n")),
     CALENDAR(EVENT("lo\n ng", "DTSTAMP:2\nSUMMARY:a\n")),
     CALENDAR(EVENT("long", "DTSTAMP:3\nSUMMARY:b\n")),
     CALENDAR(EVENT("long", "DTSTAMP:3\nSUMMARY:b\n"))},
    {"ical", NULL, CALENDAR(ZONE EVENT("1", "")), CALENDAR("METHOD:PUBLISH\n" ZONE EVENT("2", "")),
     CALENDAR("METHOD:PUBLISH\n" ZONE EVENT("1", "") EVENT("2", ""))},
    {"vcard", CARD("UID:1\nFN:Ann\n") CARD("FN:Bo\n"),
     CARD("UID:1\nFN:Änne\n") CARD("FN:Bo\n"),
     CARD("UID:1\nFN:Ann\n") CARD("FN:Bo\nTEL:1\n") CARD("UID:3\n"),
     CARD("UID:1\nFN:Änne\n") CARD("FN:Bo\nTEL:1\n") CARD("UID:3\n")},

    {"newsrc", "options -n all\na: 1-10\nb: 1-5\nc! 1\n",
     "options -n all\na: 1-4,6-20\nb! 1-5\nc: 1\n",
     "options -n all\na: 1-15,21,30\nb: 1-6\nc! 1-2\nd:\n",
     "options -n all\na: 1-4,6-21,30\nb! 1-6\nc: 1-2\nd:\n"},
    {"newsrc", NULL, "a! 1-3\n", "a: 1-0,5\n", "a: 1-3,5\n"},
    {"newsrc", "a: 1\nb: 1\n", "b: 1\n", "a: 1-2\nb: 1\n", "a: 1-2\nb: 1\n"},
    {"mh-sequences", "cur: 1\nunseen: 1-5\nold: 1-2\n", "cur: 2\nunseen: 3-5\n 7\nold: 1\n",
     "cur: 10\nunseen: 1-4 6\nold: 2\n", "cur: 10\nunseen: 3-4 6-7\n"},
    {"mh-sequences", "cur: 1\nunseen: 1\n", "cur: 1\n", "cur: 1\nunseen: 1-2\n",
     "cur: 1\nunseen: 2\n"},

    {"scores", "100 ann\n", "1,200 bö\n100 ann\n", "100 ann\n90 cy\n",
     "1,200 bö\n100 ann\n90 cy\n"},
    {"scores", NULL, "Name,Level,Time\nAnn Lee,3,9.5\nBo,1,20\nEd,2,21\n",
     "Name,Level,Time\nCy,2,10\n", "Name,Level,Time\nAnn Lee,3,9.5\nCy,2,10\nBo,1,20\nEd,2,21\n"},
    {"scores ascending", NULL, "a 2\n", "b 1\n", "b 1\na 2\n"},
    {"concat", "a\n", "a\nb\n", "a\né\n", "a\nb\na\né\n"},
    {"concat # merged here", NULL, "a\n", "b\n", "a\n# merged here\nb\n"},
    {0},
};

const struct example examples_declined[] = {
    {"text", "a\nb\n", "a\nx\n", "a\ny\n", "overlap"},
    {"text", NULL, "a\n", "b\n", "no common ancestor"},
    {"text", "{\n\"a\":1,\n\"b\":2,\n\"c\":3\n}\n", "{\n\"x\":1,\n\"a\":1,\n\"b\":2,\n\"c\":3\n}\n",
     "{\n\"a\":1,\n\"b\":2,\n\"x\":2,\n\"c\":3\n}\n", "JSON"},
    {"json", "{\"a\":1}\n", "{\"a\":2}\n", "{\"a\":3}\n", "both sides changed the key \"a\""},
    {"json", "{\"a\":9007199254740992}\n", "{\"a\":9007199254740993}\n", "{}\n", "removed"},
    {"json", "{\"a\":[1]}\n", "{\"a\":[1,2]}\n", "{\"a\":[0,1]}\n", "both sides"},
    {"json", "[1]\n", "[2]\n", "[3]\n", "not an object"},
    {"json", "{}\n", "{\"a\":1,\n\"\\u0061\":2}\n", "{\"b\":1}\n", "key twice, at line 2"},
    {"json", "{}\n", "{\"a\":1,}\n", "{\"b\":1}\n", "not JSON"},
    {"json", "{}\n", "{\"a\":1} // why\n", "{\"b\":1}\n", "not JSON"},
    {"json", "{}\n", "{\"a\":1}\n{\"c\":1}\n", "{\"b\":1}\n", "not JSON"},
    {"append", "a\nb\n", "b\nc\n", "a\nb\nd\n", "more than add"},
    {"mbox", NULL, "Subject: a\n\nx\n", MAIL("1"), "not a mailbox"},
    {"mbox", MAIL("1"), MAIL_WITH("1", "", "x"), MAIL_WITH("1", "", "y"), "message <1>"},
    {"mbox", MAIL("1") MAIL("2"), MAIL("2"), MAIL_WITH("1", "", "y") MAIL("2"), "removed"},
    {"ical", CALENDAR(EVENT("1", "")), CALENDAR(EVENT("1", "DTSTART:2\n")),
     CALENDAR(EVENT("1", "DTEND:1\n")), "UID 1"},
    {"ical", CALENDAR(EVENT("1", "")), CALENDAR(""),
     CALENDAR(EVENT("1", "") EVENT("1", "RECURRENCE-ID:5\n")), "removed"},
    {"ical", CALENDAR(ZONE), CALENDAR(""),
     CALENDAR(ZONE EVENT("1", "DTSTART;TZID=Europe/Oslo:1\n")), "time zone"},
    {"ical", CALENDAR(""), "BEGIN:VCALENDAR\n" EVENT("1", ""), CALENDAR(ZONE), "do not match"},
    {"vcard", CARD("FN:Bo\n"), CARD("FN:Bo\nTEL:1\n"), CARD("FN:Bo\nTEL:2\n"), "Bo"},
    {"vcard", NULL, CARD("UID:1\n") "note\n", CARD("UID:2\n"), "outside"},
    {"newsrc", NULL, "a: 1-x\n", "a: 1\n", "not a name and a list"},
    {"newsrc", NULL, "a: 99999999999999999999\n", "a: 1\n", "not a name and a list"},
    {"mh-sequences", NULL, "a: 1\na: 2\n", "a: 1\n", "twice"},
    {"scores", NULL, "2 a\nnone\n", "1 b\n", "no number"},
    {"scores", NULL, "some prose\n", "other prose\n", "differ"},
    {0},
};

#define MARK "\xef\xbb\xbf"

const struct example examples_of_forms_merged[] = {
    {"text", "a\r\nb\nc\r\nd", "x\r\nb\nc\r\nd", "a\r\nb\nc\r\ny\n", "x\r\nb\nc\r\ny\n"},
    {"text", "\xe9\nb\nc\n", "\xe8\nb\nc\n", "\xe9\nb\n\xfc\n", "\xe8\nb\n\xfc\n"},
    {"text", "a\nb\n", "", "a\nb\n", ""},
    {"lines", "a", "a\nb", "a\nc\n", "a\nb\nc\n"},
    {"lines", "a\r\n", "a\r\nb\n", "a\r\nb\r\nc\r\n", "a\r\nb\nc\r\n"},
    {"lines", "", MARK "a\r\n", MARK "b\r\n", MARK "a\r\nb\r\n"},
    {"append", "a", "a\nb", "a\nc", "a\nb\nc"},
    {"append", "a\n", "a\n\x83\xa0\x03\n", "a\né\n", "a\n\x83\xa0\x03\né\n"},
    {"mbox", QUOTING_MAIL MAIL("1"), QUOTING_MAIL, QUOTING_MAIL MAIL("1") MAIL("2"),
     QUOTING_MAIL MAIL("2")},
    {0},
};

const struct example examples_of_forms_declined[] = {
    {"text", "a\nb\nc\n", "\xe9\nb\nc\n", "a\nb\né\n", "code page"},
    {"text", "a\nb\nc\n", "\xe9\nb\nc\n", MARK "a\nb\nd\n", "code page"},
    {"text", "\x01\nb\nc\n", "\x02\nb\nc\n", "\x01\nb\nd\n", "not text"},
    {"lines", "a\n", "a\rb\r", "a\nc\n", "CR alone"},
    {"append", "half", "half a line\n", "half\nmore\n", "more than add"},
    {"json", "{}", "", "{\"a\":1}", "not JSON"},
    {0},
};
/* clang-format on */
