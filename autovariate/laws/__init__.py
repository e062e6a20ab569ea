"""From a model to its numerical law: cdf, sf, pdf and quantiles. One file a kind."""
