# Turns a page of docs/ into a manual page. Tables become lists, which fit any terminal.
# Variables: file (as in banyan.1), summary, version, and pages (all such files, for SEE ALSO).

function replace(text, old, new,    at, done) {
    done = ""
    while ((at = index(text, old)) > 0) {
        done = done substr(text, 1, at - 1) new
        text = substr(text, at + length(old))
    }
    return done text
}

function literal(text) {
    text = replace(replace(text, "\\", "\\e"), "-", "\\-")
    return replace(replace(replace(text, "'", "\\(aq"), "~", "\\(ti"), "^", "\\(ha")
}

# A link keeps its text, and names the page that it leads to.
function without_links(text,    link, target) {
    while (match(text, /\[[^][]*\]\([^()]*\)/)) {
        link = substr(text, RSTART + 1, RLENGTH - 2)
        target = substr(link, index(link, "](") + 2)
        sub(/#.*/, "", target)
        link = substr(link, 1, index(link, "](") - 1) (target ~ /\.md$/ ? " (" target ")" : "")
        text = substr(text, 1, RSTART - 1) link substr(text, RSTART + RLENGTH)
    }
    return text
}

# A span may go on in the next line, so `is_code` and `is_strong` outlast the call.
function prose(text,    count, parts, i, out) {
    count = split(replace(text, "\\", "\\e"), parts, "[*][*]")
    for (i = 1; i <= count; i++) {
        out = out (i == 1 ? "" : (is_strong = !is_strong) ? "\\fI" : "\\fP") parts[i]
    }
    return out
}

function inline(text,    count, parts, i, out) {
    count = split(without_links(text), parts, "`")
    for (i = 1; i <= count; i++) {
        if (i > 1) {
            out = out ((is_code = !is_code) ? "\\fB" : "\\fP")
        }
        out = out (is_code ? literal(parts[i]) : prose(parts[i]))
    }
    return out
}

function emit(text) {
    print (text ~ /^[.']/ ? "\\&" : "") text
}

function split_row(row, cells,    count, i) {
    count = split(replace(row, "\\|", SUBSEP), cells, " *[|] *") - 2
    for (i = 1; i <= count; i++) {
        cells[i] = replace(cells[i + 1], SUBSEP, "|")
    }
    return count
}

function emit_row(    count, cells, i) {
    count = split_row($0, cells)
    print ".TP"
    emit(cells[1] == "" ? "\\&" : inline(cells[1]))
    for (i = 2; i <= count; i++) {
        if (cells[i] != "") {
            emit((count > 2 && headings[i] != "" ? inline(headings[i]) ": " : "") inline(cells[i]))
            print ".br"
        }
    }
}

function reference(page) {
    return "\\fB" literal(substr(page, 1, length(page) - 2)) "\\fP(" substr(page, length(page)) ")"
}

BEGIN {
    name = substr(file, 1, length(file) - 2)
    printf ".TH %s %s \"\" \"Banyan %s\"\n", literal(toupper(name)), substr(file, length(file)), version
    print ".nh\n.ad l\n.SH NAME\n" literal(name) " \\- " summary "\n.SH DESCRIPTION"
}

/^ *```/ {
    print (is_example = !is_example) ? ".PP\n.RS 2\n.nf" : ".fi\n.RE"
    next
}
is_example { emit(literal($0)); next }
/^# / { next }
/^## / { print ".SH " inline(toupper(substr($0, 4))); next }
/^###+ / { sub(/^#+ /, ""); print ".SS " inline($0); next }
/^$/ { is_new_paragraph = 1; table_row = 0; next }
/^\|/ {
    if (++table_row == 1) {
        split_row($0, headings)
    } else if (table_row > 2) {
        emit_row()
    }
    next
}
/^- / { print ".IP \\(bu 2"; sub(/^- /, ""); is_new_paragraph = 0 }
/^[0-9]+\. / { print ".IP " $1 " 4"; sub(/^[0-9]+\. /, ""); is_new_paragraph = 0 }
is_new_paragraph { print ".PP"; is_new_paragraph = 0 }
{ sub(/^ +/, ""); emit(inline($0)) }

END {
    print ".SH SEE ALSO"
    count = split(pages, others, " ")
    for (i = 1; i <= count; i++) {
        if (others[i] != file) {
            print reference(others[i]) ","
        }
    }
    print "and the pages named *.md, which are in share/doc/banyan/docs."
}
