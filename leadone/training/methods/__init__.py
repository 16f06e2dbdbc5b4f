"""Every model that can be trained: a short declaration of its features and classifier."""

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
