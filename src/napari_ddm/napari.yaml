name: napari-ddm
display_name: DDM
visibility: public
categories: ["Measurement", "Image Processing", "IO", "Simulation"]
contributions:
  commands:
    - id: napari-ddm.panel
      title: Measure motility
      python_name: napari_ddm.gui.panel:Panel
    - id: napari-ddm.reader
      title: Open a movie lazily with its calibration, or a saved DDM result
      python_name: napari_ddm.gui.reader:get_reader
    - id: napari-ddm.sample_high
      title: Simulate swimming cells at high magnification
      python_name: napari_ddm.gui.sample_data:high_magnification
    - id: napari-ddm.sample_low
      title: Simulate swimming cells at low magnification
      python_name: napari_ddm.gui.sample_data:low_magnification
    - id: napari-ddm.sample_bright_field
      title: Simulate swimming cells in bright field
      python_name: napari_ddm.gui.sample_data:bright_field
  widgets:
    - command: napari-ddm.panel
      display_name: Measure motility
  readers:
    - command: napari-ddm.reader
      accepts_directories: true
      filename_patterns:
        ["*.ddm.nc", "*.ddm.json", "*.aa.ddm",
         "*.tif", "*.tiff", "*.btf", "*.tf8", "*.lsm", "*.stk", "*.avi", "*.mp4",
         "*.mov", "*.m4v", "*.mkv", "*.webm", "*.wmv", "*.h264", "*.264", "*.h265", "*.265",
         "*.hevc", "*.gif", "*.h5", "*.hdf5", "*.hdf", "*.npy",
         "*.zarr", "*.nd2", "*.czi", "*.lif", "*.cine", "*.cihx", "*.cih", "*.mraw", "*.seq",
         "*.dcimg", "*.sif", "*.ser", "*.ome"]
  sample_data:
    - command: napari-ddm.sample_high
      key: high
      display_name: Swimming cells, 4× (simulated)
    - command: napari-ddm.sample_low
      key: low
      display_name: Swimming cells, 1× (simulated)
    - command: napari-ddm.sample_bright_field
      key: bright-field
      display_name: Swimming cells, bright field with camera noise (simulated)
