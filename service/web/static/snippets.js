// A request as code to copy. Where a key is needed, the code reads it from the environment.

const KEY_VARIABLE = "RATINGSHIFT_API_KEY";
const JSON_WORDS = { true: "true", false: "false", null: "null" };
const PYTHON_WORDS = { true: "True", false: "False", null: "None" };

/** JSON's strings and numbers are also Python's. A list of plain values stays on one line. */
function literal(value, words, indent = "") {
  if (value === null || typeof value === "boolean") return words[value];
  if (typeof value !== "object") return JSON.stringify(value);
  const inner = `${indent}    `;
  const isList = Array.isArray(value);
  const items = Object.entries(value).map(
    ([name, item]) => (isList ? "" : `${JSON.stringify(name)}: `) + literal(item, words, inner),
  );
  const [open, close] = isList ? "[]" : "{}";
  if (Object.values(value).every((item) => typeof item !== "object")) {
    return open + items.join(", ") + close;
  }
  return `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}

export function asCurl(url, body, needsKey) {
  const key = needsKey ? `  -H "Authorization: Bearer $${KEY_VARIABLE}" \\\n` : "";
  // The shell expands nothing in a quoted here-document, and no line of JSON can end it.
  return `curl -sS --globoff '${url.replaceAll("'", "%27")}' \\
${key}  -H 'Content-Type: application/json' --data-binary @- <<'JSON'
${literal(body, JSON_WORDS)}
JSON
`;
}

export function asPython(url, body, needsKey) {
  const key = `headers["Authorization"] = "Bearer " + os.environ["${KEY_VARIABLE}"]\n`;
  return `import json
${needsKey ? "import os\n" : ""}from urllib.request import Request, urlopen

url = ${JSON.stringify(url)}
body = ${literal(body, PYTHON_WORDS)}
headers = {"Content-Type": "application/json"}
${needsKey ? key : ""}answer = json.load(urlopen(Request(url, json.dumps(body).encode(), headers)))
print(json.dumps(answer, indent=2))
`;
}
