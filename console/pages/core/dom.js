/*
 * Descriptions of elements, and bringing the document in line with them. Elements that stay are
 * changed in place, so that a live update keeps focus, scrolling and typing. A string is only
 * ever a text node or an attribute's value.
 */

const SVG = "http://www.w3.org/2000/svg";

class Description {
    /**
     * @param {string} selector
     * @param {Properties} properties
     * @param {Child[]} children
     */
    constructor(selector, properties, children) {
        this.selector = selector;
        this.properties = properties;
        this.children = children;
    }
}

/** @type {WeakMap<Node, Description>} */
const descriptions = new WeakMap();

let afterEvent = () => {};

/** @param {() => void} listener Called after each event that a description handles. */
export function onEveryEvent(listener) {
    afterEvent = listener;
}

/**
 * `h("a.button", {href}, "Open")`. The properties are optional. They are attributes, except for
 * `key` (identity among siblings), `style` (an object), `class` (more classes) and `onEVENT`.
 * A field's `value` and `checked` are thus its defaults, which give way to what the user enters;
 * `text` and `isChecked` set what it shows.
 * @param {string} selector A tag and its classes.
 * @param {(Properties | Child)[]} parts
 * @returns {Child}
 */
export function h(selector, ...parts) {
    const properties = parts[0]?.constructor === Object ? parts.shift() : {};
    return new Description(selector, /** @type {Properties} */ (properties),
        /** @type {Child[]} */ (parts));
}

/**
 * @param {any} element
 * @param {string} name
 * @param {any} value
 * @param {any} old
 */
function setProperty(element, name, value, old) {
    if (name.startsWith("on")) {
        element[name] = value && ((/** @type {Event} */ event) => {
            value(event);
            afterEvent();
        });
    } else if (name === "isChecked") {
        element.checked = value;
    } else if (name === "text") {
        if (value !== old && value !== element.value) {
            element.value = value;
        }
    } else if (name === "style") {
        Object.keys({ ...old, ...value }).forEach((key) =>
            element.style.setProperty(key, value?.[key] ?? null));
    } else if (value === false || value === null || value === undefined) {
        element.removeAttribute(name);
    } else if (value !== old) {
        element.setAttribute(name, value === true ? "" : value);
    }
}

/**
 * @param {Description | undefined} description
 * @returns {Properties}
 */
function propertiesOf(description) {
    const classes = description?.selector.split(".").slice(1) ?? [];
    const all = [...classes, description?.properties.class].filter(Boolean).join(" ");
    return { ...description?.properties, class: all || null, key: null };
}

/**
 * @param {Element} parent
 * @param {string} selector
 */
function createElement(parent, selector) {
    const [tag] = selector.split(".");
    const isDrawn = tag === "svg" || parent.namespaceURI === SVG;
    return isDrawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

/**
 * @param {Element} parent
 * @param {ChildNode | undefined} node What has stood in this place, to be used again if it fits.
 * @param {Description} description
 */
function updateElement(parent, node, description) {
    const fits = node && descriptions.get(node)?.selector === description.selector;
    const element = fits ? /** @type {Element} */ (node)
        : createElement(parent, description.selector);
    const before = propertiesOf(descriptions.get(element));
    const after = propertiesOf(description);
    patch(element, description.children);
    for (const name of Object.keys({ ...before, ...after })) {
        setProperty(element, name, after[name], before[name]);
    }
    descriptions.set(element, description);
    return element;
}

/**
 * @param {ChildNode | undefined} node
 * @param {Child} child What is left out is an empty text, so that its siblings keep their places.
 */
function updateText(node, child) {
    const text = typeof child === "string" || typeof child === "number" ? String(child) : "";
    if (!(node instanceof Text)) {
        return document.createTextNode(text);
    }
    if (node.data !== text) {
        node.data = text;
    }
    return node;
}

/**
 * Moves only what is out of place, since moving an element takes its focus away.
 * @param {Element} parent
 * @param {ChildNode[]} nodes
 */
function arrange(parent, nodes) {
    const kept = new Set(nodes);
    [...parent.childNodes].filter((node) => !kept.has(node)).forEach((node) => node.remove());
    let next = parent.firstChild;
    for (const node of nodes) {
        if (node === next) {
            next = node.nextSibling;
        } else {
            parent.insertBefore(node, next);
        }
    }
}

/**
 * Makes `children` the content of `parent`.
 * @param {Element} parent
 * @param {Child} children
 */
export function patch(parent, children) {
    /** @type {Map<unknown, ChildNode[]>} */
    const spare = new Map();
    for (const node of [...parent.childNodes].reverse()) {
        const key = descriptions.get(node)?.properties.key;
        (spare.get(key) ?? spare.set(key, []).get(key))?.push(node);
    }
    const flat = /** @type {any[]} */ ([children]).flat(Infinity);
    arrange(parent, flat.map((child) => child instanceof Description
        ? updateElement(parent, spare.get(child.properties.key)?.pop(), child)
        : updateText(spare.get(undefined)?.pop(), child)));
}
