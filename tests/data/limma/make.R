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
