// Requests to the server. docs/review.md describes them.

const token = new URLSearchParams(location.search).get("token");

export async function ask(name, question = {}) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(`/api/${name}`, { method: "POST", headers, body: JSON.stringify(question) }).catch(() => {
    throw new Error("The server does not answer, so nothing more is stored. Is `quakemill review` still running?");
  });
  const answer = await response.json().catch(() => ({ error: "The server failed. Its terminal says why." }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}
