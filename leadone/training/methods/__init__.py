"""Every model that can be trained: a short declaration of its features and classifier.

docs/methods.md lists the departures from the papers that affect every method. These affect several:

- The LDAs, SVMs and networks see each feature mapped by rank to a normal distribution, and the median where it is
  unmeasured. Outliers from noise would otherwise set the scale.
- The scores of the LDAs and the summed networks are multiplied by one fitted factor. It calibrates the
  probabilities and changes no label.
- `xgboost`, and the layers that turn the margins of `datta`, `gliner` and `batista` into probabilities, give
  noisy recordings 2.2 times the weight. Unweighted, they miss too many of that rare class.

From `leadone train` to a model file, under `leadone/training`: `commands` reads the challenge's recordings and
folds through `data.challenge`, and `corpus` measures their features with the code that serves. The method's
fitting function then uses `classifiers`, whose `export` turns the fitted objects into plain arrays. `method`
scores the held-out probabilities, and `leadone.models.storage` saves the model. With `--signal`,
`networks.bundles` instead fits each network on the tracks from `examples.curriculum`, and writes it as ONNX.
"""

from leadone.training.methods import baseline, batista, christov, datta, gliner, jekova, ours

METHODS = {
    method.name: method
    for method in (
        ours.CASCADE,
        datta.DATTA,
        gliner.GLINER,
        christov.CHRISTOV,
        jekova.LDA,
        jekova.TREE,
        jekova.NETWORKS,
        batista.BATISTA,
        baseline.XGBOOST,
    )
}
