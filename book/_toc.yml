format: jb-book
root: book/intro
parts:
  - caption: The method
    numbered: 1
    chapters:
      - file: notebooks/01_ensembles
      - file: notebooks/02_spikes_to_light
      - file: notebooks/03_generative_model
      - file: notebooks/04_marginal_likelihood
      - file: notebooks/05_metropolis_hastings
      - file: notebooks/06_sampler
      - file: notebooks/07_bim
  - caption: The paper on trial
    numbered: 1
    chapters:
      - file: notebooks/08_replication
      - file: notebooks/09_what_it_samples
      - file: notebooks/10_switching
  - caption: The replication article
    chapters:
      - file: notebooks/article
      - file: notebooks/supplement
  - caption: Your own experiments
    numbered: 1
    chapters:
      - file: notebooks/11_sweeps
  - caption: Real recordings
    numbered: 1
    chapters:
      - file: notebooks/12_sparse_data
      - file: notebooks/13_time_scales
      - file: notebooks/14_zebrafish
      - file: notebooks/15_mice
      - file: notebooks/16_benchmark
      - file: notebooks/17_your_recording
      - file: notebooks/18_across_days
  - caption: Going further
    numbered: 1
    chapters:
      - file: notebooks/19_speed
      - file: notebooks/20_additive
  - caption: Teaching
    chapters:
      - file: notebooks/workshop
      - file: book/teachers
  - caption: Your own files
    chapters:
      - file: book/formats
      - file: book/file_types
      - file: book/recipes
      - file: book/labels
      - file: book/responses
      - file: book/days
      - file: book/epochs
      - file: book/results
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/constants
      - file: book/commands
      - file: book/api
      - file: book/glossary
      - file: book/contributing
      - file: book/bibliography
