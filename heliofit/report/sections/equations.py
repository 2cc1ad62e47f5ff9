"""The equation of each built-in model, with the terms that the results have."""

from heliofit.results.records import Results

_LOSSES = {
    "a1": "− a_1·ΔT",
    "a2": "− a_2·ΔT²",
    "a3": "− a_3·u′·ΔT",
    "a4": "+ a_4·(E_L − σT_a⁴)",
    "a5": "− a_5·dT_m/dt",
    "a6": "− a_6·u′·G",
    "a7": "− a_7·u′·(E_L − σT_a⁴)",
    "a8": "− a_8·ΔT⁴",
}
_MODIFIERS = {
    "b0": "K_b = 1 − b_0·(1/cos θ − 1)",
    "b1": "K_b = 1 − b_1·(1/cos θ − 1) − b_2·(1/cos θ − 1)²",
    "n": "K_b = 1 − tanⁿ(θ/2)",
    "kt": "K_b = K_L(θ_L)·K_T(θ_T)",
}


def equation(results: Results) -> list[str]:
    names = {name.partition("_")[0] for name in results.parameters}
    if results.kind == "cstg":
        return ["Q = a_1·H + a_2·(T_a − T_in) + a_3"]
    if results.kind == "dst":
        loss, heater = "(u_C* + u_v·v)" if "uv" in names else "u_C*", " + P_aux" * ("faux" in names)
        return [
            f"C_S·∂T/∂t = P_sol{heater} − U_S·(T − T_a) − ṁc_p·∂T/∂h + ∂/∂h(D·ṁc_p·∂T/∂h)",
            f"P_sol = A_C*·max(0, G − {loss}·(T(0) − T_a))",
        ]
    if results.kind not in ("sst", "qdt"):
        return []
    gain = "η_0,hem·K_hem(θ)·G" if results.kind == "sst" else "η_0,b·(K_b(θ)·G_b + K_d·G_d)"
    terms = ["ΔT = T_m − T_a", *(text for name, text in _MODIFIERS.items() if name in names)]
    if names & {"a3", "a6", "a7"}:
        edition = results.provenance.study.get("model", {}).get("edition", 2017)
        terms.append("u′ = u − 3 m/s" if edition == 2017 else "u′ = u")
    return [
        " ".join([f"q = {gain}", *(text for name, text in _LOSSES.items() if name in names)]),
        ";\u2003".join(terms),
    ]
