"""Ethanol and water at 1 atm, where a tangent pinch sets the minimum reflux."""

from matplotlib import pyplot

from idaes_shortcut import methods, plots

#: Ethanol in the liquid and in the vapour: Carey and Lewis's (1932) measurements, as Perry's handbook
#: tabulates them. They are from a public transcription, and neither original was consulted.
DATA = [
    (0.019, 0.17), (0.0721, 0.3891), (0.0966, 0.4375), (0.1238, 0.4704), (0.1661, 0.5089),
    (0.2337, 0.5445), (0.2608, 0.558), (0.3273, 0.5826), (0.3965, 0.6122), (0.5079, 0.6564),
    (0.5198, 0.6599), (0.5732, 0.6841), (0.6763, 0.7385), (0.7472, 0.7815), (0.8943, 0.8943),
]  # fmt: skip


def main() -> methods.McCabeThieleResult:
    column = methods.mccabe_thiele(DATA, x_feed=0.2, x_distillate=0.83, x_bottoms=0.002, reflux_factor=1.5)
    y_feed = column.equilibrium(0.2)
    print(
        f"A pinch at the feed would put the minimum reflux ratio at {(0.83 - y_feed) / (y_feed - 0.2):.2f}."
    )
    print(f"The tangent at x = {column.pinch[0]:.2f} raises it to {column.minimum_reflux_ratio:.2f}.")
    print(
        f"At 1.5 times that: {column.number_of_stages:.1f} stages, with the feed on stage "
        f"{column.feed_stage}."
    )
    try:
        methods.mccabe_thiele(DATA, 0.2, 0.95, 0.002, reflux_ratio=10)
    except ValueError as refusal:
        print(f"Asked for 95%: {refusal}.")

    linear, logarithmic = pyplot.subplots(1, 2, figsize=(12, 6), layout="constrained")[1]
    plots.mccabe_thiele(column, linear, names=("ethanol", "water"))
    plots.mccabe_thiele(column, logarithmic, log=True, names=("ethanol", "water"))
    return column


if __name__ == "__main__":
    main()
    pyplot.show()
