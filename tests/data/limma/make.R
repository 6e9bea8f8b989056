# Draws the values beside it, and gives limma's results for them: Rscript make.R
library(limma)
set.seed(1)
rows <- 60
condition <- factor(rep(c("a", "b", "c"), each = 4))
blocks <- list(subject = factor(rep(1:4, 3)), batch = factor(c(1, 1, 1, 2, 1, 2, 2, 2, 1, 1, 2, 2)))
level <- rnorm(rows, 20, 2)
scatter <- 0.3 * exp((20 - level) / 6) * sqrt(5 / rchisq(rows, 5))
effect <- function(factor, size) matrix(rnorm(rows * nlevels(factor), 0, size), rows)[, factor]
logs <- level + scatter * matrix(rnorm(rows * 12), rows) + effect(condition, 0.3)
logs <- round(logs + effect(blocks$subject, 0.1) + effect(blocks$batch, 0.1), 3)
write.table(logs, "log2_values.csv", sep = ",", row.names = FALSE, col.names = FALSE)

results <- NULL
for (terms in list(NULL, "subject", "batch", c("subject", "batch"))) {
    design <- model.matrix(reformulate(c("0", "condition", terms)), data.frame(condition, blocks))
    wanted <- makeContrasts(conditionc - conditionb, levels = design)
    fit <- eBayes(contrasts.fit(lmFit(logs, design), wanted), trend = TRUE)
    table <- topTable(fit, number = Inf, sort.by = "none")[c("logFC", "P.Value", "adj.P.Val")]
    results <- rbind(results, cbind(terms = paste(c("condition", terms), collapse = "+"), signif(table, 7)))
}
write.csv(results, "expected.csv", row.names = FALSE, quote = FALSE)

# The same values as a factorial design with two covariates, and tested against a threshold.
cell <- factor(rep(c("wt_dmso", "wt_drug", "ko_dmso", "ko_drug"), 3))
age <- c(61, 35, 47, 52, 70, 29, 44, 58, 66, 39, 50, 73)
sex <- factor(c("f", "m", "m", "f", "f", "f", "m", "m", "m", "f", "f", "m"))
contrasts <- c(
    simple = "cellko_drug - cellwt_drug",
    interaction = "(cellko_drug - cellko_dmso) - (cellwt_drug - cellwt_dmso)",
    main = "(cellko_drug + cellko_dmso) / 2 - (cellwt_drug + cellwt_dmso) / 2"
)
results <- NULL
for (terms in list(NULL, "age", "sex", c("age", "sex"))) for (name in names(contrasts)) for (fold in c(1, 1.2)) {
    if (length(terms) == 1 && (name != "simple" || fold > 1)) next
    design <- model.matrix(reformulate(c("0", "cell", terms)))
    fit <- contrasts.fit(lmFit(logs, design), makeContrasts(contrasts = contrasts[name], levels = design))
    fit <- if (fold > 1) treat(fit, lfc = log2(fold), trend = TRUE) else eBayes(fit, trend = TRUE)
    table <- signif(data.frame(logFC = fit$coefficients[, 1], P.Value = fit$p.value[, 1]), 7)
    results <- rbind(results, cbind(covariates = paste(terms, collapse = " "), contrast = name, fold, table))
}
write.csv(results, "factorial.csv", row.names = FALSE, quote = FALSE)
