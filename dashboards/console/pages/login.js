// The form for signing in.

import { send } from "../core/api.js";
import { h, redraw, submitted } from "../core/dom.js";
import { t } from "../core/language.js";
import { choice, field, panel, problem } from "../parts/basics.js";

let refusal = null;

async function signIn(values) {
  try {
    await send("session", values);
    location.reload();
  } catch (error) {
    refusal = error.status === 401 ? new Error(t("The password is wrong.")) : error;
    redraw();
  }
}

export function loginPage() {
  const form = h(
    "form",
    { onsubmit: submitted(signIn) },
    field(
      t("Role"),
      choice({ name: "user", autocomplete: "username" }, [
        ["viewer", t("Viewer")],
        ["operator", t("Operator")],
      ]),
    ),
    field(
      t("Password"),
      h("input", {
        name: "password",
        type: "password",
        autocomplete: "current-password",
        required: true,
        created: (node) => node.focus(),
      }),
    ),
    refusal && problem(refusal),
    h("button.primary", t("Sign in")),
  );
  return { title: t("Sign in"), content: panel(t("Sign in"), { class: "login" }, form) };
}
