/* Every way in which two or three sites can collide, and what must come of it. */
#include "tests/scenarios/script.h"

/* The first three stages of the conflicts that several rows go on to settle. */
#define UPDATE_CONFLICT                                                                            \
    "A write f.bin base", "A write f.bin a; B write f.bin b",                                      \
        "A shows f.bin=a f.conflict-$B.bin=b; B shows f.bin=b f.conflict-$A.bin=a;"                \
        "* logs open:update:AB; * logs-path f.bin"
#define NAME_CONFLICT                                                                              \
    "", "A write n a; B write n b",                                                                \
        "A shows n=a n.conflict-$B=b; B shows n=b n.conflict-$A=a; * logs open:name:AB;"           \
        "* logs-path n"
#define FILE_AND_DIRECTORY                                                                         \
    "", "A write n a; B mkdir n; B write n/x b",                                                   \
        "* shows n/x=b n.conflict-$A=a; * logs open:name:AB"
#define REMOVE_CONFLICT                                                                            \
    "A write f base; A chown f 1234; A chmod f 640", "A rm f; B write f b",                        \
        "* shows orphan:f=b; * owner orphan:f 1234; * mode orphan:f 640; * logs open:remove:AB;"   \
        "* logs-path f"
#define MOVE_CONFLICT                                                                              \
    "A mkdir d; A write d/f base", "A mv d x; B mv d y",                                           \
        "* shows x/f=base or y/f=base; * logs open:move:AB"
#define CYCLE_CONFLICT                                                                             \
    "A mkdir p; A mkdir q; A write p/1 one; A write q/2 two", "A mv p q/p; B mv q p/q",            \
        "* shows q/2=two q/p/1=one or p/1=one p/q/2=two; * logs open:cycle:AB"

/* A saves in the way $1, and B in the way $2. */
#define TWO_SAVES                                                                                  \
    "A write f.txt top\\nmid\\nend\\n",                                                            \
        "A remember f.txt; A $1 f.txt TOP\\nmid\\nend\\n; B $2 f.txt top\\nmid\\nEND\\n",          \
        "* shows f.txt=TOP\\nmid\\nEND\\n; * logs resolved:update:AB; * logs-path f.txt;"          \
        "* logs-ancestor; * logs-automatic text"

/* The same where the edits overlap, so that they wait for a person. */
#define TWO_CLASHING_SAVES                                                                         \
    "A write f.txt base", "A remember f.txt; A $1 f.txt a; B $2 f.txt b",                          \
        "A shows f.txt=a f.conflict-$B.txt=b; B shows f.txt=b f.conflict-$A.txt=a;"                \
        "* logs open:update:AB; * logs-path f.txt; * logs-ancestor"

/* A row of the volume whose policy is keep-both. */
#define KEEP_BOTH(...) {__VA_ARGS__}, .volume = VOLUME_KEEP_BOTH

/* B does $1 below a directory that A removes. That leaves $2, and is then taken back. */
#define REMOVED_TREE                                                                               \
    "A mkdir d; A write d/x base; A write d/y base; A write g moved", "A rm d; A rm g; B $1",      \
        "* shows orphan:$2; * logs open:remove:AB", "C resolve --keep-both",                       \
        "* shows $2; * logs resolved:remove:AB"

/* The name $1 comes into conflict, is shown beside itself as $2, and is settled by hand. */
#define ODD_NAME                                                                                   \
    "A write $1 base", "* shows $1=base; A write $1 a; B write $1 b",                              \
        "A shows $1=a $2=b; * logs open:update:AB", "A mv $2 $1",                                  \
        "* shows $1=b; * logs resolved:update:AB"

#define TEN "0123456789"
#define SIXTY TEN TEN TEN TEN TEN TEN
#define LONG_STEM SIXTY SIXTY SIXTY SIXTY

/* NOLINTBEGIN(bugprone-suspicious-missing-comma): a long stage goes on over several lines. */
const struct scenario scenarios[] = {
    {.name = "01 two creations in one directory",
     {"A mkdir d", "A write d/x a; B write d/y b", "* shows d/x=a d/y=b; * logs"}},
    {.name = "02 two removals", {"A write f base", "A rm f; B rm f", "* shows; * logs"}},
    {.name = "03 two equal writes",
     {"A write f base", "A write f x; B write f x", "* shows f=x; * logs", "B write f later",
      "* shows f=later; * logs"}},
    {.name = "03 two equal creations",
     {"", "A write f x; B write f x", "* shows f=x; * logs", "B write f later",
      "* shows f=later; * logs"}},
    {.name = "04 chmod and write",
     {"A write f base", "A chmod f 600; B write f b", "* shows f=b; * mode f 600; * logs"}},
    {.name = "05 rename and write",
     {"A write f base", "A mv f g; B write f b", "* shows g=b; * logs"}},
    {.name = "05 rename above and write",
     {"A mkdir d; A write d/f base", "A mv d e; B write d/f b", "* shows e/f=b; * logs"}},
    {.name = "06 two directories of one name",
     {"",
      "AB mkdir d; AB mkdir d/s; A write d/x a; B write d/y b; A write d/s/x a; B write d/s/y b;"
      "AB hold d",
      "* shows d/x=a d/y=b d/s/x=a d/s/y=b; * logs; AB held d"}},
    {.name = "07 two equal renames",
     {"A mkdir d; A write d/f base", "AB mv d e", "* shows e/f=base; * logs"}},
    {.name = "08 two renames of a file",
     {"A write f base", "A mv f g; B mv f h", "* shows g=base h=base; * linked g h; * logs"}},
    {.name = "09 link and removal",
     {"A write f base", "A ln f g; B rm f", "* shows g=base; * logs"}},
    {.name = "10 a removal that others miss",
     {"A write f base", "A rm f; BC shows f=base", "* shows; * logs", "", "", "", "* shows"}},

    {.name = "11 two edits of a text", {TWO_SAVES}, {"write", "write"}},
    {.name = "11 three edits of a text",
     {"A write f 1\\n2\\n3\\n4\\n5\\n",
      "A write f a\\n2\\n3\\n4\\n5\\n; B save-over f 1\\n2\\nb\\n4\\n5\\n; C write f "
      "1\\n2\\n3\\n4\\nc\\n",
      "* shows f=a\\n2\\nb\\n4\\nc\\n"}},
    {.name = "11 edits that overlap",
     {TWO_CLASHING_SAVES, "C resolve --with ab",
      "* shows f.txt=ab; * logs resolved:update:AB; * logs-resolver $C"},
     {"write", "write"}},
    {.name = "12 overlap, rename away, remove", {TWO_CLASHING_SAVES}, {"save-aside", "save-anew"}},
    {.name = "12 rename over, in place", {TWO_SAVES}, {"save-over", "write"}},
    {.name = "12 rename over, rename over", {TWO_SAVES}, {"save-over", "save-over"}},
    {.name = "12 rename over, rename away", {TWO_SAVES}, {"save-over", "save-aside"}},
    {.name = "12 rename over, remove", {TWO_SAVES}, {"save-over", "save-anew"}},
    {.name = "12 rename away, in place", {TWO_SAVES}, {"save-aside", "write"}},
    {.name = "12 rename away, rename away", {TWO_SAVES}, {"save-aside", "save-aside"}},
    {.name = "12 rename away, remove", {TWO_SAVES}, {"save-aside", "save-anew"}},
    {.name = "12 remove, in place", {TWO_SAVES}, {"save-anew", "write"}},
    {.name = "12 remove, remove", {TWO_SAVES}, {"save-anew", "save-anew"}},
    {.name = "12 keep both",
     {TWO_CLASHING_SAVES, "A resolve --keep-both", "* shows f.$A.txt=a f.$B.txt=b"},
     {"save-over", "write"}},

    {.name = "13 rm of the copy",
     {UPDATE_CONFLICT, "A rm f.conflict-$B.bin",
      "* shows f.bin=a; * logs resolved:update:AB; * logs-resolver $A"}},
    {.name = "13 mv of the copy over the name",
     {UPDATE_CONFLICT, "A mv f.conflict-$B.bin f.bin",
      "* shows f.bin=b; * logs resolved:update:AB"}},
    {.name = "13 mv of the copy to a new name",
     {UPDATE_CONFLICT, "A mv f.conflict-$B.bin g",
      "* shows f.bin=a g=b; * logs resolved:update:AB"}},
    {.name = "13 keep, and undo",
     {UPDATE_CONFLICT, "C resolve --keep $B", "* shows f.bin=b; * logs resolved:update:AB",
      "B resolve --undo",
      "B shows f.bin=b f.conflict-$A.bin=a or f.bin=a f.conflict-$B.bin=b; * logs open:update:AB"}},
    {.name = "13 keep both, and undo",
     {UPDATE_CONFLICT, "B resolve --keep-both",
      "* shows f.$A.bin=a f.$B.bin=b; * logs resolved:update:AB", "A resolve --undo",
      "A shows f.bin=b f.conflict-$A.bin=a or f.bin=a f.conflict-$B.bin=b; * logs open:update:AB"}},
    {.name = "13 options that do not apply",
     {UPDATE_CONFLICT, "A refuses --keep $C; A refuses --restore; A refuses --undo",
      "A shows f.bin=a f.conflict-$B.bin=b; * logs open:update:AB"}},
    {.name = "13 many at once",
     {"A write f base; A write g base", "A write f a; B write f b; A write g a; B write g b",
      "* logs open:update:AB open:update:AB", "A resolve --keep $B",
      "* shows f=b g=b; * logs resolved:update:AB resolved:update:AB"}},
    {.name = "13 two equal resolutions",
     {UPDATE_CONFLICT, "AB resolve --keep-both",
      "* shows f.$A.bin=a f.$B.bin=b; * logs resolved:update:AB"}},
    {.name = "14 a hundred more saves",
     {UPDATE_CONFLICT, "", "A save-often f.bin a; B save-often f.bin b", "",
      "A shows f.bin=a100 f.conflict-$B.bin=b100; B shows f.bin=b100 f.conflict-$A.bin=a100;"
      "* logs open:update:AB"}},
    {.name = "15 three writers",
     {"A write f.bin base", "A write f.bin a; B write f.bin b; C write f.bin c",
      "A shows f.bin=a f.conflict-$B.bin=b f.conflict-$C.bin=c;"
      "B shows f.bin=b f.conflict-$A.bin=a f.conflict-$C.bin=c;"
      "C shows f.bin=c f.conflict-$A.bin=a f.conflict-$B.bin=b; * logs open:update:ABC",
      "B resolve --keep-both",
      "* shows f.$A.bin=a f.$B.bin=b f.$C.bin=c; * logs resolved:update:ABC"}},
    {.name = "16 two writers with hard links",
     {"A write f base", "A ln f g; A write g a; B ln f h; B write h b",
      "A shows f=a g=a h=a f.conflict-$B=b g.conflict-$B=b h.conflict-$B=b;"
      "B shows f=b g=b h=b f.conflict-$A=a g.conflict-$A=a h.conflict-$A=a; * logs open:update:AB",
      "A resolve --keep-both",
      "* shows f.$A=a g=a f.$B=b h=b; * linked f.$A g; * linked f.$B h;"
      "* logs resolved:update:AB"}},

    {.name = "17 keep both",
     {NAME_CONFLICT, "A resolve --keep-both", "* shows n.$A=a n.$B=b; * logs resolved:name:AB"}},
    {.name = "17 keep, and undo",
     {NAME_CONFLICT, "A resolve --keep $B", "* shows n=b; * logs resolved:name:AB",
      "B resolve --undo",
      "B shows n=b n.conflict-$A=a or n=a n.conflict-$B=b; * logs open:name:AB"}},
    {.name = "17 rm of the copy",
     {NAME_CONFLICT, "B rm n.conflict-$A", "* shows n=b; * logs resolved:name:AB"}},
    {.name = "17 mv of the copy over the name",
     {NAME_CONFLICT, "B mv n.conflict-$A n", "* shows n=a; * logs resolved:name:AB"}},
    {.name = "18 keep both",
     {FILE_AND_DIRECTORY, "A resolve --keep-both",
      "* shows n/x=b n.$A=a; * logs resolved:name:AB"}},
    {.name = "18 mv of the copy",
     {FILE_AND_DIRECTORY, "A mv n.conflict-$A m", "* shows n/x=b m=a; * logs resolved:name:AB"}},

    {.name = "19 keep both",
     {REMOVE_CONFLICT, "A resolve --keep-both", "* shows f=b; * logs resolved:remove:AB"}},
    {.name = "19 restore",
     {REMOVE_CONFLICT, "C resolve --restore",
      "* shows f=b; * owner f 1234; * mode f 640; * logs resolved:remove:AB"}},
    {.name = "19 discard, and undo",
     {REMOVE_CONFLICT, "B resolve --discard", "* shows; * logs resolved:remove:AB",
      "B resolve --undo", "* shows orphan:f=b; * logs open:remove:AB"}},
    {.name = "19 mv of the orphan",
     {REMOVE_CONFLICT, "A mv orphan:f g", "* shows g=b; * logs resolved:remove:AB"}},
    {.name = "19 rm of the orphan",
     {REMOVE_CONFLICT, "A rm orphan:f", "* shows; * logs resolved:remove:AB"}},
    {.name = "20 a write below", {REMOVED_TREE}, {"write d/x b", "d/x=b"}},
    {.name = "20 a creation below", {REMOVED_TREE}, {"write d/new b", "d/new=b"}},
    {.name = "20 a move into it", {REMOVED_TREE}, {"mv g d/g", "d/g=moved"}},
    {.name = "21 a removal while open",
     {"A write f base", "A mv f $1; B write f b", "BC shows orphan:f=b; * logs open:remove:AB",
      "A rm $1", "* shows orphan:f=b; * logs open:remove:AB; * logs-path f",
      "A resolve --keep-both", "* shows f=b"},
     {".nfs000000000000000100000001"}},

    {.name = "22 keep one",
     {MOVE_CONFLICT, "B resolve --keep $A", "* shows x/f=base; * logs resolved:move:AB"}},
    {.name = "22 keep the other",
     {MOVE_CONFLICT, "A resolve --keep $B", "* shows y/f=base; * logs resolved:move:AB"}},
    {.name = "22 keep both",
     {MOVE_CONFLICT, "C resolve --keep-both",
      "* shows x/f=base y/f=base; * linked x/f y/f; * logs resolved:move:AB"}},
    {.name = "23 keep one",
     {CYCLE_CONFLICT, "B resolve --keep $A",
      "* shows q/2=two q/p/1=one; * logs resolved:cycle:AB"}},
    {.name = "23 keep the other",
     {CYCLE_CONFLICT, "A resolve --keep $B",
      "* shows p/1=one p/q/2=two; * logs resolved:cycle:AB"}},
    {.name = "23 keep both",
     {CYCLE_CONFLICT, "C resolve --keep-both",
      "* shows q/2=two q/p/1=one p/1=one p/q/2=two; * logs resolved:cycle:AB"}},

    {.name = "24 two different resolutions",
     {UPDATE_CONFLICT, "A resolve --keep $A; B resolve --keep $B; A shows f.bin=a; B shows f.bin=b",
      "A shows f.bin=a f.conflict-$B.bin=b; B shows f.bin=b f.conflict-$A.bin=a;"
      "* logs open:update:AB"}},
    {.name = "24 two different resolutions by rm",
     {UPDATE_CONFLICT, "A rm f.conflict-$B.bin; B rm f.conflict-$A.bin",
      "A shows f.bin=a f.conflict-$B.bin=b; B shows f.bin=b f.conflict-$A.bin=a;"
      "* logs open:update:AB"}},
    {.name = "25 a resolution and an edit",
     {UPDATE_CONFLICT, "A resolve --with merged; B write f.bin newest",
      "A shows f.bin=merged f.conflict-$B.bin=newest;"
      "B shows f.bin=newest f.conflict-$A.bin=merged; * logs open:update:AB"}},

    /* "GeoFS" marks the eight rows of table 1 in Tao, Shapiro and Rancurel (2015). */
    {.name = "policy: 11 two edits of a text", KEEP_BOTH(TWO_SAVES), .words = {"write", "write"}},
    {.name = "policy: 12 two saves", KEEP_BOTH(TWO_SAVES), .words = {"save-over", "save-anew"}},
    {.name = "policy: 13, GeoFS write and write",
     KEEP_BOTH(
         "A write f.bin base", "A write f.bin a; B write f.bin b",
         "* shows f.$A.bin=a f.$B.bin=b; * logs resolved:update:AB; * logs-automatic keep-both")},
    {.name = "policy: 15, GeoFS preserve updates",
     KEEP_BOTH("A write f.bin base", "A write f.bin a; B write f.bin b; C write f.bin c",
               "* shows f.$A.bin=a f.$B.bin=b f.$C.bin=c")},
    /* The side that is heard last may find the name free. test_meetings tries the orders. */
    {.name = "policy: 15 by rename",
     KEEP_BOTH("A write f.bin base", "A save-over f.bin a; B save-anew f.bin b; C write f.bin c",
               "* shows f.$A.bin=a f.$B.bin=b f.$C.bin=c or f.$A.bin=a f.$B.bin=b f.bin=c"
               " or f.$A.bin=a f.bin=b f.$C.bin=c or f.bin=a f.$B.bin=b f.$C.bin=c")},
    {.name = "policy: 16, GeoFS preserve structure",
     KEEP_BOTH("A write f base", "A ln f g; A write g a; B ln f h; B write h b",
               "* shows f.$A=a g=a f.$B=b h=b; * linked f.$A g; * linked f.$B h")},
    {.name = "policy: GeoFS hard link",
     KEEP_BOTH("", "A write foo base; A ln foo bar", "* linked foo bar", "A write bar a",
               "* shows foo=a bar=a; B rm foo; B rm bar", "", "* shows; * logs")},
    {.name = "policy: 17, GeoFS same name, files",
     KEEP_BOTH("", "A write n a; B write n b", "* shows n.$A=a n.$B=b; * logs resolved:name:AB")},
    {.name = "policy: 18, GeoFS same name, directory and file",
     KEEP_BOTH("", "A write n a; B mkdir n; B write n/x b", "* shows n/x=b n.$A=a")},
    {.name = "policy: 19, GeoFS direct delete and edit",
     KEEP_BOTH("A write f base; A chown f 1234", "A rm f; B write f b",
               "* shows f=b; * owner f 1234; * logs resolved:remove:AB; * logs-automatic restore")},
    {.name = "policy: 20, GeoFS indirect delete and edit",
     KEEP_BOTH("A mkdir d; A write d/qux base; A write d/quz base; A write g moved",
               "A rm d; B write d/qux b; B write d/new n; B mv g d/g",
               "* shows d/qux=b d/new=n d/g=moved")},
    {.name = "policy: 21 a removal while open",
     KEEP_BOTH("A write f base", "A mv f $1; B write f b", "BC shows f=b", "A rm $1",
               "* shows f=b"),
     .words = {".nfs000000000000000100000001"}},
    {.name = "policy: 22 two moves",
     KEEP_BOTH("A mkdir d; A write d/f base", "A mv d x; B mv d y",
               "* shows x/f=base y/f=base; * linked x/f y/f; * logs resolved:move:AB")},
    {.name = "policy: 23, GeoFS cycles",
     KEEP_BOTH("A mkdir p; A mkdir q; A write p/1 one; A write q/2 two", "A mv p q/p; B mv q p/q",
               "* shows q/2=two q/p/1=one p/1=one p/q/2=two; * logs resolved:cycle:AB")},

    {.name = "blocked conflicts",
     {"A write f base; A write g base", "A write f a; B write f b",
      "* shows f=unreadable f.conflict-$A=a f.conflict-$B=b g=base; * logs open:update:AB",
      "A resolve --keep $B", "* shows f=b g=base"},
     .volume = VOLUME_BLOCKED},
    {.name = "blocked conflicts, settled by mv",
     {"A write f base", "A write f a; B write f b", "B mv f.conflict-$A f", "",
      "* shows f=a; * logs resolved:update:AB"},
     .volume = VOLUME_BLOCKED},

    /* Site names have three letters, so 13 bytes of this stem must go. */
    {.name = "34 a name of 255 bytes",
     {ODD_NAME},
     {LONG_STEM "abcdefghijklm.x", LONG_STEM ".conflict-$B.x"}},
    {.name = "34 a name that is not UTF-8",
     {ODD_NAME},
     {"\\377\\376.x", "\\377\\376.conflict-$B.x"}},
    {.name = "34 a name in NFD", {ODD_NAME}, {"e\\314\\201", "e\\314\\201.conflict-$B"}},
    {.name = "34 a name with a newline", {ODD_NAME}, {"a\\nb", "a\\nb.conflict-$B"}},
    {.name = "34 a name like a conflict copy",
     {ODD_NAME},
     {"f.conflict-$B.x", "f.conflict-$B.conflict-$B.x"}},
    {.name = "34 NFC beside NFD",
     {"", "A write \\303\\251 a; B write e\\314\\201 b",
      "* shows \\303\\251=a e\\314\\201=b; * logs"}},
    {.name = "34 a file has the name that a copy would take",
     {"A write f base; A write f.conflict-$B mine", "A write f a; B write f b",
      "A shows f=a f.conflict-$B=mine f.conflict-$B-2=b", "A rm f.conflict-$B-2",
      "* shows f=a f.conflict-$B=mine; * logs resolved:update:AB"}},
    {0},
};
/* NOLINTEND(bugprone-suspicious-missing-comma) */
