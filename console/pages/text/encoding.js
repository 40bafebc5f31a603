/* Between bytes and text, such that encoding what was decoded gives the same bytes again. */

/** @typedef {"UTF-8" | "UTF-16LE" | "UTF-16BE" | "8-bit"} Encoding */
/** @typedef {{text: string, encoding: Encoding, hasMark: boolean}} Decoded */

const MARK = "\ufeff";

/**
 * @param {Uint8Array} bytes
 * @param {Encoding} encoding
 * @param {boolean} isCut Whether the bytes may end inside a character.
 * @returns {Decoded | null}
 */
export function decodeAs(bytes, encoding, isCut = false) {
    try {
        const text = encoding === "8-bit"
            ? Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")
            : new TextDecoder(encoding, { fatal: true, ignoreBOM: true })
                .decode(bytes, { stream: isCut });
        const hasMark = text.startsWith(MARK);
        return { text: text.slice(hasMark ? 1 : 0), encoding, hasMark };
    } catch {
        return null;
    }
}

/**
 * Text that is not Unicode is taken a byte to a character, which suits any 8-bit code.
 * @param {Uint8Array} bytes
 * @returns {Decoded | null} Null if the bytes are not text.
 */
export function decode(bytes, isCut = false) {
    const start = bytes[0] * 256 + bytes[1];
    const decoded = start === 0xfffe || start === 0xfeff
        ? decodeAs(bytes, start === 0xfffe ? "UTF-16LE" : "UTF-16BE", isCut)
        : decodeAs(bytes, "UTF-8", isCut) ?? decodeAs(bytes, "8-bit");
    return decoded && !decoded.text.includes("\0") ? decoded : null;
}

/**
 * @param {string} text
 * @param {boolean} isLittleEndian
 */
function encodeUtf16(text, isLittleEndian) {
    const view = new DataView(new ArrayBuffer(2 * text.length));
    for (let index = 0; index < text.length; index++) {
        view.setUint16(2 * index, text.charCodeAt(index), isLittleEndian);
    }
    return new Uint8Array(view.buffer);
}

/** @param {string} character */
function byteOf(character) {
    if (character > "\xff") {
        throw new Error(`this file is not Unicode, and cannot hold “${character}”`);
    }
    return character.charCodeAt(0);
}

/** @param {Decoded} decoded */
export function encode({ text, encoding, hasMark }) {
    const whole = (hasMark ? MARK : "") + text;
    if (encoding === "8-bit") {
        return Uint8Array.from([...whole], byteOf);
    }
    return encoding === "UTF-8" ? new TextEncoder().encode(whole)
        : encodeUtf16(whole, encoding === "UTF-16LE");
}

/**
 * The texts in one encoding, so that their lines can be mixed without changing a byte.
 * @param {Decoded[]} texts
 * @returns {Decoded[] | null} Null if there is no such encoding.
 */
export function inOneEncoding(texts) {
    if (texts.every((each) => each.encoding === texts[0].encoding)) {
        return texts;
    }
    if (texts.some((each) => each.hasMark)) {
        return null;
    }
    return texts.map((each) => /** @type {Decoded} */ (decodeAs(encode(each), "8-bit")));
}
