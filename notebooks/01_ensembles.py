# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: jupyter,tags,alt,-all
#     comment_magics: false
#     formats: ipynb,py:percent
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#       jupytext_version: 1.19.8
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What an ensemble is
#
# **A microscope shows a hundred neurons flickering. Which of them work together?** No single neuron
# recognises a face or moves a hand. The brain seems to act through teams of cells, and a recording
# does not come with the teams marked. This chapter poses the problem in pictures and gets a first
# answer in ten lines. The method comes from a single article, which we call *the paper*. The next
# six chapters open up those ten lines until you could write everything behind them yourself.
#
# > **In this chapter you will**
# >
# > - read a calcium recording as a matrix of neurons by frames;
# > - tell a group that is wired together from one that acts together;
# > - run the method of [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023) and read its
# >   answer;
# > - test that answer against a control.
# >
# > **Time:** 30 minutes to read, 30 for the exercises.
# > **Builds on:** Python and NumPy. No neuroscience is needed.

# %%
import matplotlib.pyplot as plt
import numpy as np

import ensembles
from ensembles.classroom import check, say
from ensembles.plots import use_style
from ensembles.tools.figures.teaching import heatmap, name_groups, pair_map, panels, stacked_traces

use_style()

# %% [markdown]
# Every chapter is a notebook that you can run and change. Three habits recur in its code. An
# `assert` tests a claim that the text makes, and stays silent if the claim is true. `say` writes a
# sentence with computed numbers in it. `check` marks your answer to an exercise. Code that only
# draws a picture or builds a table is sometimes folded away, and you need not read it. If you forget
# a word or a symbol, look in the [glossary](../book/glossary.md) or the
# [table of notation](../book/notation.md).
#
# ## Six neurons
#
# A **neuron** is a cell that signals with brief electrical pulses, called **spikes**. Each spike
# lets a little calcium into the cell. If the cell has been given a protein that glows when it binds
# calcium, a microscope can film it lighting up. This is **calcium imaging**, and it can follow some
# ten thousand neurons at once; see [Ota et al. (2021)](../book/bibliography.md#ota2021).
#
# Each picture of the film is a **frame**. One neuron's brightness, frame after frame, is its
# **trace**. Here are six traces. They come from a simulation, so that later we can look up how they
# were made. Before reading on, sort them into pairs.


# %% alt="Six noisy traces, labelled a to f, each rising and falling four times. Traces a and d peak together, as do b and f, and c and e."
recording = ensembles.simulate(3, seed=0)  # the third of the paper's three experiments
stacked_traces(panels(height=3.4), recording.activity[[2, 33, 44, 55, 95, 84]], list("abcdef"))
plt.show()

# %% [markdown]
# You probably paired a with d, b with f, and c with e. No two traces are equal, so you did not look
# for equality. You looked for traces that rise and fall *at the same times*, and you forgave the
# rest as noise.
#
# That is the definition. A **neuronal ensemble**, also called an assembly, is a set of neurons that
# tend to be active together. Our task is to make "tend to" precise enough for a computer.
#
# ## A hundred neurons
#
# With more neurons we draw the recording as an image, one row for each neuron and one column for
# each frame. Throughout the book there are $N$ neurons, numbered by $i$, and $M$ frames, numbered
# by $k$. The **activity** $s_{ik}$ is the brightness of neuron $i$ in frame $k$, on a scale from 0
# at its dimmest to 1 at its brightest.
#
# A microscope lists cells in no useful order, so let us mix up the rows. Beside them we put the
# same rows in the order that only the simulator knows.

# %% alt="The recording as two images of neurons by frames. With the rows in random order it shows scattered streaks; in the order of the simulator they line up into blocks of shared waves."
# `permutation` reorders the rows, and leaves the frames of each row in order.
mixed_up = np.random.default_rng(0).permutation(recording.activity)

left, right = panels(1, 2, height=3.2)
heatmap(left, mixed_up, title="as it arrives")
heatmap(right, recording.activity, title="in the simulator's order", colour="activity $s_{ik}$")
name_groups(right, recording.groups)
plt.show()

# %% [markdown]
# The two images hold the same numbers. Finding ensembles means getting from the left one to the
# right one without being told the order.
#
# Could we try every way of grouping the neurons and keep the best? Let us count the ways. Suppose
# that some neurons are already in $g$ groups. One more neuron can join any of the $g$, or start a
# group of its own. That rule is enough to count the groupings of any number of neurons.


# %%
def count_groupings(n_neurons):
    ways = [1]  # ways[g] counts the groupings with exactly g groups
    for _ in range(n_neurons):
        # To end with g groups, the neuron joins one of g groups, or starts one beside g - 1.
        joins, starts = [*ways, 0], [0, *ways]
        ways = [g * joins[g] + starts[g] for g in range(len(joins))]
    return sum(ways)


say(f"""Three neurons can be grouped in {count_groupings(3)} ways, and ten in
{count_groupings(10):,}. For a hundred, the count has {len(str(count_groupings(100)))} digits.""")

# %% [markdown]
# So we need two things: a *score* that says how well a grouping explains the recording, and a way
# to *search* that visits almost none of the groupings and still finds good ones. Chapters 3 and 4
# build the score, and chapters 5 and 6 the search.
#
# ## Wired together, or acting together?
#
# The simulator has eight **groups**, E1 to E8, whose neurons are densely connected to one another.
# A connection lets one neuron push another towards a spike, or hold it back. The simulator also
# drives each group with a pulsing electric current, as a flashing light might drive cells in the
# eye.

# %% alt="Left, the connections: eight dense blocks on the diagonal and four blocks off it. Right, the currents: pulses at four different delays, each shared by two groups."
network = recording.network
# The simulator has two kinds of connection, which chapter 2 explains. Either counts here.
connected = (network.chemical != 0) | (network.gap != 0)

left, right = panels(1, 2, height=3.2)
pair_map(left, connected, recording.groups, cmap="Greys", title="who is connected (black)")
heatmap(right, recording.currents, colour="current", title="who is driven, and when")
name_groups(right, recording.groups)
plt.show()

# %% [markdown]
# Look at E4 and E8. Not one connection joins them, but they are driven at the same times, so they
# light up together. They are two **structural** groups and one **functional** ensemble. The reverse
# happens too: E1 is wired to E3, but the two are driven at opposite times, and those connections
# only quieten E3.
#
# A recording shows only who acts together, and cannot say whether the cause is a shared wire or a
# shared current. Yet the wiring can leave a mark: connected neurons spike within moments of each
# other, while a current moves both of its groups in slow waves. The methods of the first chapters
# look at one time scale, so we should not expect exactly the eight groups from them.
# [Chapter 13](13_time_scales.ipynb) gives each pair a random current of its own, and finds the eight
# groups at a fast time scale and the four pairs at a slow one. We keep the word *group* for what
# was wired, and *ensemble* for what is inferred.
#
# ## A first result in ten lines
#
# Some neurons are brighter than others, and we want to group them by *when* they are active. So
# `equalise` first replaces each value by its rank within its own trace, from nearly 0 for the
# dimmest frame to nearly 1 for the brightest. That step is ours; the rest is the paper's method.
#
# The method runs a random search ten times, which takes some seconds. Each run is called a
# **trial**. The **seed** is the number that starts the generator of random numbers, so the same
# `seed` repeats a run exactly. `alpha_t` is a dial that you will turn in exercise 1.3.
# [Chapter 6](06_sampler.ipynb) explains the other settings.
# The search treats all rows alike, so we may leave them in the simulator's order, where our eyes
# can judge the answer.

# %% alt="Left, one trial's weights: the neurons of E1 and E5 put all their weight in one ensemble, while many others are still spread over several. Right, the similarity from ten trials: blocks join each group to the one that shares its current. The block of E1 and E5 is the brightest, and E3, E4, E7 and E8 also share blocks." tags=["nbval-ignore-output"]
from ensembles.prepare import equalise

ranks = equalise(recording.activity)
settings = {"alpha_t": 0.8, "accumulate": False, "n_sweeps": 500, "seed": 0}
fit = ensembles.fit_soft(ranks, **settings)
weights = fit.membership[0]  # the first trial: ensembles x neurons
similarity = fit.similarity()  # all ten trials: neurons x neurons

left, right = panels(1, 2, height=3.1)
heatmap(left, weights, rows="ensemble", columns="neuron", colour="weight", title="one trial")
name_groups(left, recording.groups, "x")
pair_map(right, similarity, recording.groups, colour="similarity $U_{ij}$", title="ten trials")
plt.show()

# %% [markdown]
# **On the left** is one trial's answer. The method is allowed $A = 16$ ensembles, numbered by
# $\mu$. It gives each neuron one unit of weight to share among them, and the share that neuron $i$
# gives to ensemble $\mu$ is its **membership** $t_{\mu i}$. A column with a single bright entry is
# a neuron that belongs to one ensemble. A column with several dim entries is a neuron that spreads
# itself about. Methods that allow this are called **soft clustering**; those that insist on one
# ensemble for each neuron are **hard clustering**. A single trial often finds only some of the
# ensembles, and leaves the other neurons spread about.
#
# **On the right** the trials are combined. We cannot simply average their weights, because the
# numbering is arbitrary: what one trial calls ensemble 6, another may call 11. So we ask a question
# that needs no numbering: how much weight do neurons $i$ and $j$ put in the same places? Multiply
# their weights, add over the ensembles, and add over the trials $r$:
#
# $$
# U_{ij} = \sum_{r} \sum_{\mu} t^{r}_{\mu i}\, t^{r}_{\mu j}. \tag{1.1}
# $$
#
# Here $r$ is a label, not a power. A trial adds 1 to this **similarity** if both neurons are wholly
# in one ensemble, and 0 if they share none. If their weights are $(0.8, 0.2)$ and $(0.5, 0.5)$, the
# trial adds $0.8 \times 0.5 + 0.2 \times 0.5 = 0.5$. Bright blocks on the diagonal are groups that hold
# together. Bright blocks off the diagonal are groups that have merged. Each group has joined the one
# that shares its current. The answer is not perfect: trials can also lump together two pairs whose
# pulses overlap, such as those of E3 and E4.
#
# To put one number on a merger, take the mean of the block that two groups share, and compare it
# with their own two blocks on the diagonal. This **group similarity** is
# $\text{shared} / \sqrt{\text{own}_1 \times \text{own}_2}$.

# %% tags=["nbval-ignore-output"]
from ensembles.similarity import group_similarity

between = group_similarity(similarity, recording.groups)
driven = np.diag(between, k=4)  # E1 with E5, E2 with E6, E3 with E7, and E4 with E8
assert driven.min() > 0.8 and between[0, 2] < 0.3
say(f"""On a scale from 0 (nothing shared) to 1 (treated as one), the four pairs that share a current
but no wire all score at least {driven.min():.2f}. The connected pair E1 and E3 scores
{between[0, 2]:.2f}. The method seems to have followed the activity and not the wiring.""")

# %% [markdown]
# ## Could it have failed?
#
# A method can give the right answer for the wrong reason. To find out, we run a **control**: the
# same analysis, on data from which the supposed reason has been removed. Here we shuffle the frames
# of each neuron separately. Every neuron keeps all its values, but no two are in step any more. If
# the blocks came from timing, they must vanish.

# %% alt="Left, the shuffled recording, an even speckle with no waves. Right, its similarity matrix, which is dark but for the diagonal: the blocks have gone." tags=["nbval-ignore-output"]
from ensembles.prepare import shuffle_frames

out_of_step = shuffle_frames(ranks, seed=0)
control = ensembles.fit_soft(out_of_step, **settings).similarity()

left, right = panels(1, 2, height=3.1)
heatmap(left, out_of_step[:, :200], title="shuffled: the first 200 frames")
name_groups(left, recording.groups)
# The colours run to 10, as in the last figure, so that the two can be compared.
pair_map(
    right, control, recording.groups, colour="similarity $U_{ij}$", title="ten trials", vmax=10
)
plt.show()


# %% tags=["nbval-ignore-output"]
def lead_of_driven_pairs(u):
    # Groups 0 and 4 share a current, as do 1 and 5, and so on; `% 4` numbers these pairs.
    between, pair = group_similarity(u, recording.groups), np.arange(8) % 4
    return np.diag(between, k=4).mean() - between[pair[:, None] != pair].mean()


lead, by_chance = lead_of_driven_pairs(similarity), lead_of_driven_pairs(control)
assert lead > 0.5 and abs(by_chance) < 0.1
say(f"""In the recording, groups that share a current score {lead:.2f} more, on average, than groups
that do not. After shuffling, their lead is {by_chance:z.2f}. The result did come from timing.""")

# %% [markdown]
# This was no formality. Leave out `equalise`, as the paper does, and handsome blocks survive the
# shuffle, because the method also sorts neurons by their mean brightness.
# [Chapter 8](08_replication.ipynb) shows them. Whenever you read that a method found something, ask
# what it finds in the control.

# %% [markdown]
# ## Why not just use correlations?
#
# It is a fair question. The **correlation** of two traces is 1 if they rise and fall in perfect
# step, 0 if knowing one is no help in drawing a straight-line prediction of the other, and −1 if
# one rises whenever the other falls. It takes one line.

# %% alt="The matrix of correlations between neurons. Dark red blocks join E1 to E5, E3 to E7 and E4 to E8. E2 is paler red with E1, E5 and E6 alike. Blue blocks join groups that are driven at opposite times, such as E1 and E3."
correlation = np.corrcoef(recording.activity)

ax = panels(height=3.2)
pair_map(ax, correlation, recording.groups, colour="correlation", cmap="RdBu_r", vmin=-1, vmax=1)
plt.show()

# %% [markdown]
# On this recording, correlations show three of the four driven pairs at least as clearly as our ten
# lines did. The exception is E2, which E1 excites: it is about as close to E1 and E5 as to its
# partner E6. Always look at the correlations first.
#
# But a table of pairs is not yet an answer. It does not say how many ensembles there are, when each
# was on, or whether a correlation of 0.2 is enough to belong. Each of those needs another rule of
# thumb. The alternative is to write down a **model**, an explicit story of how ensembles produce a
# recording, and let the rules of probability answer all such questions at once. A model can be
# wrong, but its assumptions are in plain view, so you can test them and change them. That is what
# we shall do: learn the paper's model, put it on trial in [chapter 8](08_replication.ipynb) and
# [chapter 9](09_what_it_samples.ipynb), and rebuild it for real recordings in
# [chapter 12](12_sparse_data.ipynb).

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 1.1: Similarity by hand
#
# *Pencil, easy.* In a single trial with two ensembles, three neurons have the weights $(1, 0)$,
# $(\tfrac12, \tfrac12)$ and $(0, 1)$. Write down $U$. What happens to it if the two ensembles swap
# numbers? Why is the middle neuron's similarity *to itself* less than 1?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Each entry is the dot product of two neurons' weights:
#
# $$
# U = \begin{pmatrix} 1 & 1/2 & 0 \\ 1/2 & 1/2 & 1/2 \\ 0 & 1/2 & 1 \end{pmatrix}.
# $$
#
# Swapping the ensembles only reorders the terms of each sum, so $U$ does not change. The diagonal
# is $U_{ii} = \sum_\mu t_{\mu i}^2$, which is 1 for a neuron wholly in one ensemble and falls to
# $1/A$ for one spread evenly over $A$. A dim block in $U$ can therefore mean *soft* membership, and
# need not mean *disagreement*.

# %% [markdown] tags=["exercise"]
# ### Exercise 1.2: Similarity in code
#
# *Code, easy.* Write equation (1.1) as a function. Its argument has the shape (trials, ensembles,
# neurons), like `fit.membership`. Run the cell to check your answer; if it is wrong, you get a
# hint. To ask for the hint first, add `hint=True` to the check.


# %% tags=["stub"]
def similarity_matrix(membership):
    """Return the (neurons, neurons) matrix U."""
    raise NotImplementedError


check("similarity_matrix", similarity_matrix)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# For one trial, the sum over ensembles is a matrix product of the weights with themselves.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def similarity_matrix(membership):
    return sum(t.T @ t for t in membership)


check("similarity_matrix", similarity_matrix)

# %% [markdown] tags=["exercise"]
# ### Exercise 1.3: The softness dial
#
# *Exploration, easy.* Fit `recording.activity` with `alpha_t` set to 0.1 and to 0.8; `n_trials=2` and
# `n_sweeps=300` will keep it quick. For each, find every neuron's largest weight and average over
# the neurons. What does `alpha_t` control?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# A larger `alpha_t` gives harder membership. [Chapter 5](05_metropolis_hastings.ipynb) shows that
# it is the size of the search's steps, and that the model itself contains no such number.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
top = {}
for alpha_t in (0.1, 0.8):
    trial = ensembles.fit_soft(
        recording.activity, alpha_t=alpha_t, n_trials=2, n_sweeps=300, seed=0
    )
    top[alpha_t] = trial.membership.max(axis=1).mean()
assert top[0.8] > top[0.1] + 0.2
say(f"The largest weight averages {top[0.1]:.2f} at 0.1, and {top[0.8]:.2f} at 0.8.")

# %% [markdown] tags=["exercise"]
# ### Exercise 1.4: Ensembles in nothing
#
# *Exploration, medium.* Make a recording with no ensembles in it: 100 neurons and 500 frames of
# independent uniform random numbers. Fit it with `alpha_t=0.8` and two trials. `fit.labels` gives
# the ensemble that holds each neuron's largest weight. Does the method report that there is nothing
# to find? What might warn you?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# It cannot report that: every neuron must put its weight somewhere. The warning is that the two
# trials do not agree. A pair of neurons that the first trial puts together is hardly more likely
# than any other pair to be together in the second. Running a method on data with no structure is
# the cheapest control there is.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
noise = np.random.default_rng(0).random((100, 500))
labels = ensembles.fit_soft(noise, alpha_t=0.8, n_trials=2, n_sweeps=300, seed=0).labels
i, j = np.triu_indices(100, k=1)  # every pair of neurons, once
# For each of the two trials: is each pair in one ensemble?
first, second = labels[:, i] == labels[:, j]
assert abs(second[first].mean() - second.mean()) < 0.1
say(f"""The first trial reports {len(set(labels[0]))} ensembles. The second trial puts together
{second[first].mean():.0%} of the first's pairs, and {second.mean():.0%} of all pairs.""")

# %% [markdown]
# ## What you learned
#
# - A calcium recording is a matrix $s_{ik}$ of $N$ neurons by $M$ frames, and an ensemble is a set
#   of its rows that tend to be active together.
# - Ensembles are functional. Unconnected neurons with a common input form one, and connected
#   neurons need not.
# - There are far too many groupings to try, so we need a score and a search.
# - The paper's method gives each neuron weights $t_{\mu i}$, and the similarity $U$ combines trials
#   without relying on how they number their ensembles.
# - A result needs a control that could have failed. Shuffling each neuron's frames removes synchrony
#   and keeps brightness.
#
# Before modelling a recording, we should know how one comes about.
# [Chapter 2](02_spikes_to_light.ipynb) builds the simulator.

# %% [markdown]
# ## Further reading
#
# - [Hebb (1949)](../book/bibliography.md#hebb1949) is the book that proposed ensembles, under the
#   name *cell assemblies*.
# - [Yuste (2015)](../book/bibliography.md#yuste2015) argues that groups of neurons, and not single
#   neurons, are the working units of the brain.
