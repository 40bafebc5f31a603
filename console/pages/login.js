/* The login page. It is served to anyone, so it imports nothing. */

const form = /** @type {HTMLFormElement} */ (document.querySelector("form"));
const problem = /** @type {HTMLElement} */ (document.querySelector("#problem"));

/** @param {string} message */
function complain(message) {
    problem.textContent = message;
    problem.hidden = false;
}

/**
 * Goes on to the view that the address names, such as a conflict from a mail. It must be a new
 * visit: a reload may count as coming from the other site again, and so lack the cookie.
 */
function enter() {
    const { hash } = location;
    history.replaceState(null, "", "login.html");
    location.replace(`./${hash}`);
}

/** @param {string} secret A login link, or the token. */
async function logIn(secret) {
    const code = /[?&]code=([^&#]+)/.exec(secret)?.[1];
    const response = await fetch("api/v1/login", {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify(code ? { code } : { token: secret }),
    });
    if (response.ok) {
        enter();
    } else {
        complain((await response.json()).error);
    }
}

/** A link from another site arrives without the cookie, which may be there all the same. */
async function resume() {
    if ((await fetch("api/v1/changes")).ok) {
        enter();
    }
}

function reportSilence() {
    complain("The site does not answer. Check that its daemon is running.");
}

form.addEventListener("submit", (event) => {
    event.preventDefault();
    logIn(String(new FormData(form).get("secret")).trim()).catch(reportSilence);
});
if (new URLSearchParams(location.search).has("code")) {
    complain("That link has been used, or has expired. Each works once, so ask for a new one.");
}
resume().catch(reportSilence);
